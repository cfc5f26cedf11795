#include "Cimmino/pipeline/Dispatcher.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/StructureReader.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

void append(Result& all, const Result& chunk) {
  if (!chunk.converged()) all.atRounding = chunk.atRounding && (all.converged() || all.atRounding);
  if (all.converged() || chunk.status == Status::Interrupted) all.status = chunk.status;
  all.iterations = std::max(all.iterations, chunk.iterations);
  all.restarts += chunk.restarts;
  all.blockSize = std::max(all.blockSize, chunk.blockSize);
  all.conditionEstimate = std::max(all.conditionEstimate, chunk.conditionEstimate);
  all.achieved = std::max(all.achieved, chunk.achieved);
  all.residuals.insert(all.residuals.end(), chunk.residuals.begin(), chunk.residuals.end());
  all.history.resize(std::max(all.history.size(), chunk.history.size()));
  std::transform(chunk.history.begin(), chunk.history.end(), all.history.begin(), all.history.begin(),
                 larger);
}

Dispatcher::Dispatcher(const Team& team, Teuchos::RCP<const RowMatrix> matrix,
                       const Teuchos::ParameterList& parameters)
    : given_(parameters),
      context_(team, std::move(matrix), parseOptions(parameters)),
      plain_(context_, {}, neighboursOf({})) {
  context_.log.statistics.ranks = team.size();
  context_.structure = structureIn(parameters);
  context_.hasPlacesOfNodes = true;
}

void Dispatcher::setMatrix(Teuchos::RCP<const RowMatrix> matrix) {
  context_.matrix = std::move(matrix);
  fits_.clear();
  plain_.matrixChanged();
  for (auto& [task, other] : others_) other.matrixChanged();
}

void Dispatcher::setStructure(Structure structure, bool hasPlacesOfNodes) {
  if (!context_.team.any(!context_.matrix->isFillComplete())) {
    Context trial = context_;
    trial.structure = structure;
    trial.hasPlacesOfNodes = hasPlacesOfNodes;
    readStructure(trial);
  }
  context_.structure = std::move(structure);
  context_.hasPlacesOfNodes = hasPlacesOfNodes;
  fits_.clear();
  others_.clear();
  plain_.outdate(Redo::Scaling);
}

void Dispatcher::setPartition(std::vector<int> blockOfRow) {
  context_.userBlocks = std::move(blockOfRow);
  context_.options.partition.method = PartitionMethod::User;
  given_.sublist("Partition").set("Method", "User");
  plain_.outdate(Redo::Partition);
  fits_.clear();
  others_.clear();
}

void Dispatcher::setParameters(const Teuchos::ParameterList& parameters) {
  checkParameters(parameters);
  Teuchos::ParameterList merged = given_;
  merged.setParameters(parameters);
  SolverOptions wanted = parseOptions(merged);
  wanted.partition.pairs = context_.isComplex();
  const auto redo = static_cast<Redo>(
      context_.team.max(static_cast<int>(outdatedBy(wanted, context_.options, optionsUsed()))));
  const bool hasNewData = merged.isSublist(userData) &&
                          !(given_.isSublist(userData) &&
                            Teuchos::haveSameValues(merged.sublist(userData), given_.sublist(userData)));
  if (context_.team.any(hasNewData)) setStructure(structureIn(merged), true);
  given_ = merged;
  context_.options = wanted;
  plain_.outdate(redo);
  if (redo != Redo::Nothing) fits_.clear();
  if (redo > Redo::Iteration) others_.clear();
  for (auto& [task, other] : others_) other.outdate(redo);
}

std::size_t Dispatcher::reserveBytes() const {
  // Freed memory stays resident in the reserve, which a user with a budget cannot afford.
  if (!context_.options.heapReserve || context_.options.memoryBudget > 0) return 0;
  constexpr double bytesPerEntry = 2048;  // Ample for the set-up and a solve.
  const double likely = bytesPerEntry * static_cast<double>(localEntries(*context_.matrix));
  return static_cast<std::size_t>(std::min(likely, context_.share.megabytes * megabyte));
}

void Dispatcher::initialize() {
  const HeapReserve reserve(reserveBytes());
  fits_.clear();
  others_.clear();
  if (!isEmpty()) plain_.initialize();
}

void Dispatcher::compute() {
  const HeapReserve reserve(reserveBytes());
  for (auto& [task, other] : others_) other.matrixChanged();
  fits_.clear();
  if (!isEmpty()) plain_.compute();
}

void Dispatcher::computeLinearMap() {
  plain_.askForLinearMap(false);
  compute();
  // A matrix that has no such map is refused only when the map is applied.
  if (!isEmpty() && plain_.system().goal() == Goal::Solution && plain_.system().emptyLine().empty())
    linearPipeline(false);
}

Pipeline& Dispatcher::linearPipeline(bool ofProjections) {
  const HeapReserve reserve(plain_.isComputed() ? 0 : reserveBytes());
  plain_.prepareLinearMap(ofProjections);
  return plain_;
}

Pipeline& Dispatcher::pipelineFor(Task task) {
  if (!task.transposed && !task.nearest) return plain_;
  const int generation = plain_.isComputed() ? plain_.generation() : 0;
  if (!task.nearest && std::exchange(lentGeneration_, generation) != generation) {
    fits_.erase(true);
    others_.erase({true, false});
  }
  return others_.try_emplace({task.transposed, task.nearest}, context_, task, neighboursOf(task))
      .first->second;
}

Neighbours Dispatcher::neighboursOf(Task task) {
  // The search for the nearest solution runs within a fit, whose pipeline must stay.
  const auto idlePipelines = [this, task] {
    std::vector<Pipeline*> idle;
    if (task.transposed) idle.push_back(&plain_);
    for (auto& [of, other] : others_) {
      if (of.first != task.transposed || (of.second && !task.nearest)) idle.push_back(&other);
    }
    return idle;
  };
  Neighbours neighbours;
  neighbours.needed = [this, task] { return task.nearest ? pipelineFor({task.transposed}).megabytes() : 0; };
  neighbours.idle = [idlePipelines] {
    double sum = 0;
    for (const Pipeline* idle : idlePipelines()) sum += idle->megabytes();
    return sum;
  };
  neighbours.release = [this, task, idlePipelines] {
    fits_.erase(!task.transposed);
    for (Pipeline* idle : idlePipelines()) idle->outdate(Redo::Scaling);
    if (task.transposed) lentGeneration_ = 0;
    releaseFreeMemory();
  };
  neighbours.lender = [this, task] {
    return task.transposed && plain_.isComputed() ? &plain_.setUp() : nullptr;
  };
  return neighbours;
}

Result Dispatcher::solve(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode) {
  try {
    return solveAsRead(x, b, mode);
  } catch (const MatrixHasChanged&) {
    setMatrix(context_.matrix);
  }
  context_.log.note("the matrix had changed since compute(), so it was read again");
  return solveAsRead(x, b, mode);
}

Result Dispatcher::solveAsRead(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode) {
  const Team& team = context_.team;
  Log& log = context_.log;
  log.stopRequested = false;
  const int columns = static_cast<int>(b.getNumVectors());
  if (x.getNumVectors() != b.getNumVectors() || !team.agreesOn(columns)) {
    throw InputError(
        text("X has ", x.getNumVectors(), " columns and B has ", columns, "; they must agree, on all ranks"));
  }
  if (!team.agreesOn(mode)) throw InputError("all ranks must solve with the transpose, or none");
  if (isEmpty()) {
    if (x.getGlobalLength() + b.getGlobalLength() > 0)
      throw InputError("the matrix is 0 by 0, but X or B has rows");
    Result nothing;
    nothing.residuals.resize(columns);
    nothing.history = {0};
    return nothing;
  }
  const Task task{mode != Teuchos::NO_TRANS};
  // The real form's transpose is the conjugate transpose, so the plain one conjugates on the way in and out.
  const bool conjugates = context_.isComplex() && mode == Teuchos::TRANS;
  wasTransposed_ = task.transposed;
  Pipeline& pipeline = pipelineFor(task);
  running_ = &pipeline;
  const OnExit forget([this] { running_ = nullptr; });
  // Later solves find the memory that the first has freed.
  const HeapReserve reserve(pipeline.hasIterated() ? 0 : reserveBytes());
  pipeline.use().rightHandSides = std::max(1, columns);
  pipeline.prepare();
  pipeline.system().checkVectors(x, b);
  if (context_.options.iteration.blockSize > pipeline.system().size()) {
    log.note(text("the block size was reduced to the number of rows, ", pipeline.system().size()));
  }

  Result result;
  Findings findings;
  for (int first = 0, width = 0; first < columns; first += width) {
    width = pipeline.chunkWidth(columns - first);
    Panel xChunk(static_cast<int>(x.getLocalLength()), width);
    Panel bChunk(static_cast<int>(b.getLocalLength()), width);
    copyColumns(x, first, xChunk);
    copyColumns(b, first, bChunk);
    if (conjugates) conjugate(xChunk);
    if (conjugates) conjugate(bChunk);
    Findings ofChunk;
    append(result, solveChunk(task, xChunk, bChunk, ofChunk));
    findings.add(ofChunk);
    if (conjugates) conjugate(xChunk);
    copyColumns(xChunk, x, first);
  }
  result.notes = diagnose(result, findings, context_.options.iteration);
  for (const std::string& note : result.notes) log.note(note);
  return result;
}

Result Dispatcher::solveChunk(Task task, Panel& x, const Panel& b, Findings& findings) {
  Pipeline& pipeline = pipelineFor(task);
  const bool isLeastSquares = pipeline.system().goal() == Goal::LeastSquares;
  Result result = isLeastSquares ? fitFor(task).solve(x, b, findings) : pipeline.solve(x, b, findings);
  if (context_.options.iteration.errorEstimate != ErrorEstimate::Probe || !result.converged()) return result;

  // The correction that the residual asks for is the error, but for rounding.
  findings.errorIsMeasured = true;
  const Panel r = pipeline.system().judged().residual(x, pipeline.system().stacked(b));
  const InnerSolve probe(context_.options.iteration, isLeastSquares ? 1e-14 : 1e-8);
  Panel error = x.withWidth(x.width());
  Findings ofError;
  const Result found =
      isLeastSquares ? fitFor(task).minimize(error, r, ofError) : pipeline.solve(error, r, ofError);
  if (ofError.isSingular) return result;
  result.conditionEstimate = std::max(result.conditionEstimate, found.conditionEstimate);
  recordMeasuredErrors(context_.team, x, error, found.converged(), result);
  const auto mayBeRounding = [&](const Residual& of) {
    return of.errorEstimate < 1e-15 * result.conditionEstimate;
  };
  if (pipeline.system().goal() != Goal::Solution ||
      std::none_of(result.residuals.begin(), result.residuals.end(), mayBeRounding))
    return result;
  Panel rounding = roundingOf(pipeline.system().judged(), x);
  divideRows(pipeline.system().scaling().rows.data(), rounding, rounding);
  error.fill(0);
  pipeline.solve(error, rounding, ofError);
  recordMeasuredErrors(context_.team, x, error, false, result);
  return result;
}

Fit& Dispatcher::fitFor(Task task) {
  const auto nearest = [this, task]() -> Pipeline& { return pipelineFor({task.transposed, true}); };
  return fits_.try_emplace(task.transposed, context_, pipelineFor(task), nearest).first->second;
}

bool Dispatcher::isEmpty() const {
  return context_.matrix->getGlobalNumRows() == 0 && context_.matrix->isFillComplete() &&
         context_.matrix->getDomainMap()->getGlobalNumElements() == 0;
}

Panel Dispatcher::checkedInput(const MultiVector& x, const MultiVector& b, bool transposed,
                               bool ofProjections) {
  const Matrix& a = linearPipeline(ofProjections).system().matrix();
  if (x.getNumVectors() != b.getNumVectors()) {
    throw InputError(text("the input has ", b.getNumVectors(), " columns and the output has ",
                          x.getNumVectors(), "; they must agree"));
  }
  // Only the lengths: Ifpack2::AdditiveSchwarz passes vectors whose IDs are not its local matrix's.
  if (static_cast<int>((transposed ? b : x).getLocalLength()) != a.columns().local() ||
      static_cast<int>((transposed ? x : b).getLocalLength()) != a.rows().local()) {
    throw InputError(text("the input must be on the matrix's ", transposed ? "domain" : "range",
                          " map, and the output on its ", transposed ? "range" : "domain", " map"));
  }
  Panel input = panelOf(b);
  context_.team.checkpoint();
  return input;
}

void Dispatcher::precondition(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode, double alpha,
                              double beta) {
  const bool transposed = mode != Teuchos::NO_TRANS;
  const auto map = [&](Panel v) {
    return plain_.applyMap(std::move(v), transposed, context_.options.sweeps);
  };
  Panel input = checkedInput(x, b, transposed, false);
  // A smoother treats the two parts of an unknown differently. `(M v - i M (i v)) / 2` is linear over the
  // complex numbers all the same.
  const bool isOnlyRealLinear =
      context_.isComplex() && plain_.projections() == nullptr && !plain_.inverse().traits().isDirect;
  const Panel turned = isOnlyRealLinear ? timesI(map(timesI(input))) : Panel();
  Panel y = map(std::move(input));
  if (isOnlyRealLinear) axpby(-0.5, turned, 0.5, y);
  Panel scratch = y.withWidth(y.width());
  combineInto(alpha, y, beta, x, scratch);
}

void Dispatcher::projectRightHandSide(MultiVector& xi, const MultiVector& b) {
  copyColumns(plain_.applyMap(checkedInput(xi, b, false, true), false, 0, false), xi, 0);
}

void Dispatcher::unscale(MultiVector& y) {
  const ScaledSystem& system = linearPipeline().system();
  system.checkUnknowns(y, "Y");
  Panel panel = panelOf(y);
  scaleRows(system.scaling().columns.data(), panel, panel);
  copyColumns(panel, y, 0);
}

SolverOptions Dispatcher::optionsUsed() const {
  // Two pipelines have had a hand in the nearest minimizer, and no one set of choices leads both.
  if (others_.count({wasTransposed_, true}) > 0) return context_.options;
  const auto transposed = others_.find({true, false});
  return (wasTransposed_ && transposed != others_.end() && !plain_.isComputed() ? transposed->second : plain_)
      .optionsUsed();
}

}  // namespace Cimmino::detail
