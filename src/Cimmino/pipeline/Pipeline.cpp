#include "Cimmino/pipeline/Pipeline.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/core/HeapReserve.hpp"
#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/core/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

/// `Y = A X` on home panels, by the application's own operator.
PanelMap productWith(const Team& team, const RowMatrix& matrix) {
  return [&team, &matrix](const Panel& x, Panel& y) {
    MultiVector in(matrix.getDomainMap(), x.width());
    MultiVector out(matrix.getRangeMap(), x.width());
    copyColumns(x, in, 0);
    team.checkpoint();
    matrix.apply(in, out);
    copyColumns(out, 0, y);
  };
}

/// Adds a chunk's result to that of the earlier chunks.
void append(Result& all, const Result& chunk) {
  if (all.converged() || chunk.status == Status::Interrupted) all.status = chunk.status;
  all.iterations = std::max(all.iterations, chunk.iterations);
  all.restarts += chunk.restarts;
  all.blockSize = std::max(all.blockSize, chunk.blockSize);
  all.conditionEstimate = std::max(all.conditionEstimate, chunk.conditionEstimate);
  all.residuals.insert(all.residuals.end(), chunk.residuals.begin(), chunk.residuals.end());
  all.history.resize(std::max(all.history.size(), chunk.history.size()));
  std::transform(chunk.history.begin(), chunk.history.end(), all.history.begin(), all.history.begin(),
                 larger);
}

}  // namespace

Pipeline::Pipeline(const Team& team, Teuchos::RCP<const RowMatrix> matrix, Settings settings)
    : team_(team),
      share_(shareOfNode(team)),
      matrix_(std::move(matrix)),
      settings_(std::move(settings)),
      log_(team) {
  log_.statistics.ranks = team.size();
}

void Pipeline::setMatrix(Teuchos::RCP<const RowMatrix> matrix) {
  matrix_ = std::move(matrix);
  stage_ = stage_ >= Stage::Analyzed ? Stage::Analyzed : Stage::Nothing;
}

void Pipeline::setPartition(std::vector<int> blockOfRow) {
  userBlocks_ = std::move(blockOfRow);
  settings_.partition.method = PartitionMethod::User;
  stage_ = Stage::Nothing;
}

std::size_t Pipeline::reserveBytes() const {
  constexpr double bytesPerEntry = 2048;  // Ample for the set-up and a solve.
  const double likely = bytesPerEntry * static_cast<double>(localEntries(*matrix_));
  // Freed memory stays resident there, which a user with a budget can afford less.
  const double most = settings_.memoryBudget > 0 ? settings_.memoryBudget / 4 : share_.memory;
  return static_cast<std::size_t>(std::min(likely, std::min(most, share_.memory) * megabyte));
}

void Pipeline::discardSetUp() {
  stage_ = Stage::Nothing;
  changedCourse_ = false;
  ++generation_;
  iteration_.reset();
  const double budget = settings_.memoryBudget > 0 ? settings_.memoryBudget : std::floor(0.8 * share_.memory);
  decomposition_.emplace(settings_, userBlocks_, budget, log_);
}

void Pipeline::load() {
  log_.during(Phase::Scale, [&] {
    Matrix copy = fromTpetra(team_, *matrix_);
    const bool analyzed = stage_ >= Stage::Analyzed;
    const bool samePattern =
        analyzed && system_->hasMapsOf(*matrix_) && copy.samePatternAs(system_->matrix());
    if (samePattern && system_->hasValuesOf(copy)) return;

    if (analyzed) stage_ = Stage::Analyzed;
    ScaledSystem fresh(*matrix_, std::move(copy), settings_.scaling);
    team_.checkpoint();
    stage_ = Stage::Nothing;
    system_.emplace(std::move(fresh));
    log_.statistics.rows = system_->size();
    log_.statistics.entries = system_->matrix().globalEntries();
    if (samePattern && !decomposition_->suits(*system_)) {
      log_.note("the new values are too ill-conditioned for dropping, so the blocks were chosen again");
    } else if (samePattern) {
      projector().refresh(system_->matrix());
      team_.checkpoint();
      stage_ = Stage::Analyzed;
    } else if (analyzed) {
      log_.note("the matrix's pattern changed, so it was partitioned and analyzed again");
    }
  });
}

void Pipeline::initialize() {
  const HeapReserve reserve(reserveBytes());
  discardSetUp();
  load();
  decomposition_->analyze(*system_);
  team_.checkpoint();
  stage_ = Stage::Analyzed;
}

void Pipeline::compute() {
  const HeapReserve reserve(reserveBytes());
  load();
  if (stage_ == Stage::Factored) return;
  if (stage_ != Stage::Analyzed || decomposition_->foundSingular()) {
    discardSetUp();
    decomposition_->analyze(*system_);
  }
  // After a failure here, the next call starts afresh.
  stage_ = Stage::Nothing;
  ++generation_;
  iteration_.reset();
  decomposition_->factor(*system_);
  team_.checkpoint();
  stage_ = Stage::Factored;
}

void Pipeline::prepare() {
  if (stage_ != Stage::Factored) compute();
}

const Decomposition& Pipeline::partitioned() {
  if (stage_ == Stage::Analyzed) load();  // The matrix may have been replaced.
  if (stage_ == Stage::Nothing) {
    discardSetUp();
    load();
    decomposition_->partitionOnly(*system_);
    stage_ = Stage::Partitioned;
  }
  return *decomposition_;
}

Iteration& Pipeline::iteration() {
  if (team_.any(!iteration_)) {
    iteration_.emplace(projector(), settings_.iteration, settings_.partition.seed,
                       decomposition_->spareMegabytes(), decomposition_->outlook());
  }
  return *iteration_;
}

Result Pipeline::solve(MultiVector& x, const MultiVector& b) {
  log_.stopRequested = false;
  // Later solves find the memory that the first has freed.
  const HeapReserve reserve(isComputed() && iteration_ ? 0 : reserveBytes());
  prepare();
  const int columns = static_cast<int>(b.getNumVectors());
  if (x.getNumVectors() != b.getNumVectors() || team_.min(columns) != team_.max(columns)) {
    throw InputError(
        text("X has ", x.getNumVectors(), " columns and B has ", columns, "; they must agree, on all ranks"));
  }
  system_->checkDomainVector(x, "X");
  system_->checkRangeVector(b, "B");
  system_->checkFinite(b, "the right-hand side");
  system_->checkFinite(x, "the initial guess");
  if (settings_.iteration.blockSize > system_->size()) {
    log_.note(text("the block size was reduced to the number of rows, ", system_->size()));
  }

  const PanelMap matrix = productWith(team_, *matrix_);
  Result result;
  for (int first = 0, width = 0; first < columns; first += width) {
    const int left = columns - first;
    width = divideUp(left, divideUp(left, iteration().chunkWidth()));
    Panel xChunk(static_cast<int>(x.getLocalLength()), width);
    Panel bChunk(static_cast<int>(b.getLocalLength()), width);
    copyColumns(x, first, xChunk);
    copyColumns(b, first, bChunk);
    append(result, solveChunk(xChunk, bChunk, matrix));
    copyColumns(xChunk, x, first);
  }
  log_.statistics.recycledVectors = iteration().recycledVectors();
  return result;
}

Result Pipeline::solveChunk(Panel& x, const Panel& b, const PanelMap& matrix) {
  std::optional<Judge> judge;
  std::optional<Run> run;
  log_.during(Phase::Iterate, [&] {
    judge.emplace(team_, matrix, system_->scaling(), b, settings_.iteration);
    run.emplace(*judge, x.copy(), [&](int done, double value) {
      return log_.report({"iterate", done, value});
    });
    run->interrupt = log_.stopRequested;
  });
  do {
    log_.during(Phase::Iterate, [&] {
      iteration().solve(*run, decomposition_->canUseFewerBlocks() || decomposition_->choseToDrop());
    });
  } while (strengthen(*run));

  x.assign(run->best());
  if (decomposition_->foundSingular()) {
    run->result.conditionEstimate = std::max(run->result.conditionEstimate, 1e16);
  }
  judge->estimateErrors(x, run->result);
  return run->result;
}

bool Pipeline::strengthen(const Run& run) {
  if (run.result.status != Status::Stagnated && run.result.status != Status::Breakdown) return false;
  // A step that the user set too long, or a tolerance below rounding, is not the blocks' fault.
  const bool userStep =
      settings_.iteration.method == IterationMethod::Stationary && settings_.iteration.relaxation > 0;
  if ((userStep && run.result.status == Status::Breakdown) || run.result.worst().backwardError < 1e-20) {
    return false;
  }

  const bool slow = iteration_->gaveUpEarly();
  stage_ = Stage::Nothing;
  const bool changed = ((!slow || decomposition_->choseToDrop()) && decomposition_->stabilize(*system_)) ||
                       decomposition_->useFewerBlocks(*system_);
  team_.checkpoint();
  stage_ = Stage::Factored;
  if (!changed) return false;
  changedCourse_ = true;
  ++generation_;
  iteration_.reset();
  return true;
}

Settings Pipeline::settingsUsed() const {
  // After a change of course, only the open choices lead the same way again.
  Settings used = settings_;
  if (changedCourse_ || stage_ == Stage::Nothing) return used;
  decomposition_->recordChoices(used);
  if (iteration_) used.iteration = iteration_->chosen();
  return used;
}

}  // namespace Cimmino::detail
