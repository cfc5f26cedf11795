#include "Cimmino/projection/ProjectionSum.hpp"

#include <cmath>

#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/projection/TrialSolve.hpp"

namespace Cimmino::detail {
namespace {

/// Running out of communicators inside MUMPS would abort the job. Open MPI has 65,536, and MPICH about 2,000.
void requireCommunicators(int blocks) {
  constexpr int perBlock = 2;   // That a MUMPS instance keeps.
  constexpr int reserved = 32;  // For those that it and others take for a while.
  constexpr int surelyEnough = 50;
  constexpr int mostBlocks = 25'000;
  if (blocks <= surelyEnough) return;
  const int room = blocks > mostBlocks
                       ? mostBlocks
                       : (spareCommunicators(perBlock * blocks + reserved) - reserved) / perBlock;
  if (blocks <= room) return;
  throw InputError(text("a rank would hold ", blocks, " factored blocks, and this MPI has communicators for ",
                        std::max(0, room), "; use fewer blocks, more ranks, or Projection/Form=Sweep"));
}

}  // namespace

ProjectionSum::ProjectionSum(DistributedBlocks system, std::vector<ProjectionRecipe> recipes,
                             WholeMatrix* whole)
    : system_(std::move(system)),
      recipes_(std::move(recipes)),
      workspace_{std::vector<int>(system_.localColumns(), -1), {}, {}, system_.localColumns(), whole} {
  const Team group = whole != nullptr ? team() : Team(MPI_COMM_SELF);
  for (const auto& block : system_.blocks()) members_.push_back({&block, group});
  if (recipes_[0].isFactored() && allowsMumps(recipes_[0].factor.solver))
    requireCommunicators(count(members_));
  if (recipes_[0].form == Form::Square) workspace_.square = findSquareParts(system_);
}

void ProjectionSum::analyzeFrom(Member& member, int recipe) {
  for (member.recipe = recipe;; ++member.recipe) {
    member.projection.reset();
    member.projection = makeProjection(partsOf(member));
    if (const std::optional<Forecast> forecast = member.projection->analyze(member.group)) {
      member.forecast = *forecast;
      return;
    }
  }
}

void ProjectionSum::analyze() {
  for (Member& member : members_) analyzeFrom(member, 0);
}

void ProjectionSum::shareBlocks(const std::vector<int>& rankOfBlock) {
  std::vector<double> flops(rankOfBlock.size());
  const bool leads = !members_.empty();
  if (leads && members_[0].forecast.shareable) flops[members_[0].block->number] = members_[0].forecast.flops;
  team().reduce(flops.data(), flops.size(), MPI_SUM);
  const std::vector<int> blockOfRank = formGroups(rankOfBlock, flops, team().size());
  if (*std::min_element(blockOfRank.begin(), blockOfRank.end()) < 0) return;

  const Team group = team().split(blockOfRank[team().rank()], leads ? 0 : 1);
  if (group.size() == 1) return;
  group.together([&] {
    const int recipe = group.max(leads ? members_[0].recipe : 0);
    if (!leads) members_.push_back({&noRows_, group, recipe});
    Member& member = members_[0];
    member.group = group;
    if (!leads) member.projection = makeProjection(partsOf(member));
    member.forecast = member.projection->analyze(group).value_or(Forecast{});
  });
}

void ProjectionSum::refresh(const Matrix& scaled) {
  system_.refresh(scaled);
  valuesChanged_ = true;
}

const ProjectionSum::Summary& ProjectionSum::factor(double spareMegabytes) {
  Summary found;
  double inverseTrace = 0;
  TrialSolve trial(system_);
  const auto settle = [&](Member& member) {
    const double allowed = member.forecast.megabytes + spareMegabytes;
    int row = -1;
    for (bool changed = valuesChanged_;; changed = false) {
      if (member.group.any(member.forecast.megabytes > allowed)) return Verdict{Verdict::NoRoom};
      Verdict verdict = member.projection->factor(allowed + member.forecast.passingMegabytes, changed);
      if (verdict.revised) member.forecast = *verdict.revised;
      found.hasDependentRows = found.hasDependentRows || verdict.hasNullSpace;
      const bool forSingular = recipes_[member.recipe].isForSingular();
      if (verdict.kind == Verdict::Sound || (verdict.kind == Verdict::Singular && forSingular)) {
        verdict = trial.judge(*member.projection, partsOf(member), member.group);
      }
      if (verdict.kind == Verdict::Sound || verdict.kind == Verdict::NoRoom ||
          member.recipe + 1 == count(recipes_)) {
        spareMegabytes = allowed - member.forecast.megabytes;
        const bool isDependent = forSingular && verdict.kind == Verdict::Inaccurate &&
                                 std::isfinite(verdict.inverseNorm) && verdict.inverseTrace > 0;
        found.hasDependentRows = found.hasDependentRows || isDependent;
        verdict.row = isDependent ? row : -1;
        if (isDependent) verdict.kind = Verdict::Sound;
        return verdict;
      }
      row = verdict.row;
      analyzeFrom(member, member.recipe + 1);
    }
  };
  for (Member& member : members_) {
    const Verdict verdict = member.group.together([&] { return settle(member); });
    found.kind = verdict.kind;
    found.lastRecipe = std::max(found.lastRecipe, member.recipe);
    found.inverseNorm = std::max(found.inverseNorm, verdict.inverseNorm);
    inverseTrace += verdict.inverseTrace;
    if (verdict.row >= 0) found.dependentRow = system_.rowIds()[member.block->first + verdict.row];
    if (found.kind != Verdict::Sound) break;
  }
  valuesChanged_ = false;
  summary_ = {static_cast<Verdict::Kind>(team().max<int>(found.kind)),
              team().max(found.lastRecipe),
              team().any(found.hasDependentRows),
              team().max(found.dependentRow),
              team().max(found.inverseNorm),
              team().sum(inverseTrace) / team().sum(static_cast<double>(system_.rowIds().size()))};
  return summary_;
}

int ProjectionSum::blocksIn(Form form) const {
  const auto hasIt = [&](const Member& m) { return m.block->own > 0 && recipes_[m.recipe].form == form; };
  return team().sum(static_cast<int>(std::count_if(members_.begin(), members_.end(), hasIt)));
}

std::vector<int> ProjectionSum::groupSizes(int blocks) const {
  std::vector<int> sizes(blocks, 1);
  for (const Member& member : members_) {
    const int number = member.block->number;
    if (number >= 0 && number < blocks) sizes[number] = member.forecast.ranks;
  }
  team().reduce(sizes.data(), sizes.size(), MPI_MAX);
  return sizes;
}

Forecast ProjectionSum::localForecast() const {
  Forecast sum;
  for (const Member& member : members_) {
    sum.flops += member.forecast.flops;
    sum.entries += member.forecast.entries;
    sum.megabytes += member.forecast.megabytes;
    sum.passingMegabytes = std::max(sum.passingMegabytes, member.forecast.passingMegabytes);
    if (*sum.solver == '\0') sum.solver = member.forecast.solver;
    sum.isSymmetric = sum.isSymmetric || member.forecast.isSymmetric;
  }
  return sum;
}

void ProjectionSum::reserve(int width) {
  system_.reserve(width);
  // If a block enlarges the shared columns, those before it must lay theirs there again.
  const double* place = nullptr;
  do {
    place = workspace_.columns.data();
    for (Member& member : members_) member.projection->reserve(width);
  } while (place != workspace_.columns.data());
}

template <class Work>
void ProjectionSum::catchingFailure(Panel& result, Work work) {
  try {
    work();
  } catch (...) {
    failure_ = std::current_exception();
    result.fill(std::nan(""));
  }
}

void ProjectionSum::applyLocally(const Panel& x, Panel& y) {
  if (members_.empty()) return y.fill(0);
  catchingFailure(y, [&] {
    members_[0].projection->setProjection(x, y);
    for (std::size_t b = 1; b < members_.size(); ++b) members_[b].projection->addProjection(x, y);
  });
}

void ProjectionSum::apply(const Panel& x, Panel& y) {
  system_.importGhosts(x);
  applyLocally(x, y);
  system_.exportGhosts(y);
}

void ProjectionSum::sumMinimumNorm(const Panel& f, Panel& y) {
  team().checkpoint();
  y.fill(0);
  catchingFailure(y, [&] {
    for (Member& member : members_) member.projection->addMinimumNorm(f, y);
  });
  system_.exportGhosts(y);
}

void ProjectionSum::multipliers(const Panel& x, Panel& z) {
  system_.importGhosts(x);
  z.fill(0);
  catchingFailure(z, [&] {
    for (Member& member : members_) member.projection->setMultipliers(x, z);
  });
}

void ProjectionSum::forEachBlock(const std::function<void(int, const Team&, const PanelMap&)>& visit) {
  for (int place = 0; place < count(members_); ++place) {
    Member& member = members_[place];
    member.group.together([&] {
      visit(place, member.group, [&](const Panel& x, Panel& y) {
        member.group.checkpoint();
        catchingFailure(y, [&] { member.projection->addProjection(x, y); });
      });
    });
  }
}

Extremes ProjectionSum::extremeEigenvalues(int maximumSteps, double tolerance) {
  reserve(1);
  Panel start = system_.columnPanel(1);
  for (int i = 0; i < start.rows(); ++i) start(i, 0) = noise(0, system_.columnIds()[i]);
  const PanelMap h = [&](const Panel& x, Panel& y) {
    apply(x, y);
    throwIfFailed();
  };
  return lanczos(team(), h, std::move(start), maximumSteps, tolerance);
}

void ProjectionSum::throwIfFailed() {
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

}  // namespace Cimmino::detail
