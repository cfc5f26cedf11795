#include "Cimmino/projection/Projector.hpp"

#include <cmath>

#include "Cimmino/partition/Assignment.hpp"

namespace Cimmino::detail {

Projector::Projector(const Matrix& scaled, const std::vector<BlockRows>& blocks, std::vector<int> rankOfBlock,
                     const ProjectionOptions& options)
    : system_(scaled, blocks),
      rankOfBlock_(std::move(rankOfBlock)),
      groupSizes_(rankOfBlock_.size(), 1),
      options_(options),
      scratch_{std::vector<int>(system_.localColumns(), -1), {}} {
  // A MUMPS instance keeps two communicators, of which Open MPI has 65,536.
  constexpr int mostBlocksPerRank = 25'000;
  if (count(blocks) > mostBlocksPerRank) {
    throw InputError(text("a rank would hold ", blocks.size(), " blocks, and can hold ", mostBlocksPerRank,
                          "; use fewer blocks or more ranks"));
  }
  for (const auto& block : system_.blocks()) {
    projections_.emplace_back(block.matrix, this->blocks() == 1, options_, scratch_);
  }
}

bool Projector::analyze(double flopLimit) {
  const Team alone(MPI_COMM_SELF);
  bool tooCostly = false;
  for (BlockProjection& projection : projections_) {
    projection.analyze(alone, flopLimit);
    tooCostly = tooCostly || projection.forecast().flops > flopLimit;
  }
  if (team().any(tooCostly)) return false;
  if (blocks() < team().size()) shareBlocks();
  return true;
}

void Projector::shareBlocks() {
  std::vector<double> flops(blocks());
  const bool leads = !projections_.empty();
  if (leads && projections_.front().forecast().shareable) {
    flops[system_.blocks().front().number] = projections_.front().forecast().flops;
  }
  team().reduce(flops.data(), flops.size(), MPI_SUM);
  const std::vector<int> blockOfRank = formGroups(rankOfBlock_, flops, team().size());
  if (*std::min_element(blockOfRank.begin(), blockOfRank.end()) < 0) return;
  std::fill(groupSizes_.begin(), groupSizes_.end(), 0);
  for (const int block : blockOfRank) ++groupSizes_[block];

  if (!leads) projections_.emplace_back(noRows_, blocks() == 1, options_, scratch_);
  const Team group = team().split(blockOfRank[team().rank()], leads ? 0 : 1);
  groupSize_ = group.size();
  if (groupSize_ > 1) projections_.front().analyze(group);
}

void Projector::refresh(const Matrix& scaled) {
  system_.refresh(scaled);
  valuesChanged_ = true;
}

std::optional<Projector::Deficiency> Projector::factor(double spareMegabytes) {
  Deficiency found{blocks(), -1};
  inverseNorm_ = 1;
  for (int b = 0; b < count(projections_) && found.block == blocks(); ++b) {
    const double forecast = projections_[b].forecast().megabytes;
    const Verdict verdict = projections_[b].factor(valuesChanged_, spareMegabytes);
    spareMegabytes -= projections_[b].forecast().megabytes - forecast;
    inverseNorm_ = std::max(inverseNorm_, projections_[b].inverseNorm());
    if (!verdict.singular || system_.blocks().empty()) continue;
    const BlockSystem::Block& block = system_.blocks()[b];
    found = {block.number, verdict.row < 0 ? -1 : system_.rowIds()[block.first + verdict.row]};
  }
  const int first = team().min(found.block);
  if (first < blocks()) return Deficiency{first, team().max(found.block == first ? found.row : -1)};
  inverseNorm_ = team().max(inverseNorm_);
  valuesChanged_ = false;
  return std::nullopt;
}

bool Projector::preferStable() {
  bool changed = false;
  for (BlockProjection& projection : projections_) changed = projection.preferStable() || changed;
  return team().any(changed);
}

int Projector::blocksIn(Form form) const {
  int found = 0;
  for (int b = 0; b < count(system_.blocks()); ++b) found += projections_[b].form() == form ? 1 : 0;
  return team().sum(found);
}

double Projector::meanInverseSquare() const {
  double sum = 0;
  for (const BlockProjection& projection : projections_) sum += projection.inverseTrace();
  return team().sum(sum) / team().sum(static_cast<double>(system_.rowIds().size()));
}

Forecast Projector::localForecast() const {
  Forecast sum;
  for (const BlockProjection& projection : projections_) {
    sum.flops += projection.forecast().flops / groupSize_;
    sum.entries += projection.forecast().entries / groupSize_;
    sum.megabytes += projection.forecast().megabytes;
  }
  return sum;
}

void Projector::reserve(int width) {
  system_.reserve(width);
  // The scratch must have its final place before a block lays its columns there.
  for (const BlockProjection& projection : projections_) {
    scratch_.columns.resize(std::max(scratch_.columns.size(), projection.unknowns() * width));
  }
  for (BlockProjection& projection : projections_) projection.reserve(width);
}

template <class Solve>
void Projector::sumOverBlocks(Panel& y, Solve solve) {
  y.fill(0);
  try {
    for (int b = 0; b < count(projections_); ++b) solve(b);
  } catch (...) {
    failure_ = std::current_exception();
    y.fill(std::nan(""));
  }
}

void Projector::applyLocally(const Panel& x, Panel& y) {
  sumOverBlocks(y, [&](int b) { projections_[b].addProjection(x, y); });
}

void Projector::apply(const Panel& x, Panel& y) {
  system_.importGhosts(x);
  applyLocally(x, y);
  system_.exportGhosts(y);
}

void Projector::sumMinimumNorm(const Panel& f, Panel& y) {
  const auto& blocks = system_.blocks();
  team().checkpoint();
  sumOverBlocks(y,
                [&](int b) { projections_[b].addMinimumNorm(f, blocks.empty() ? 0 : blocks[b].first, y); });
  system_.exportGhosts(y);
}

Extremes Projector::extremeEigenvalues(int maximumSteps, double tolerance) {
  reserve(1);
  Panel start = system_.columnPanel(1);
  for (int i = 0; i < start.rows(); ++i) start(i, 0) = noise(0, system_.columnIds()[i]);
  const PanelMap h = [&](const Panel& x, Panel& y) {
    apply(x, y);
    throwIfFailed();
  };
  return lanczos(team(), h, std::move(start), maximumSteps, tolerance);
}

void Projector::throwIfFailed() {
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

}  // namespace Cimmino::detail
