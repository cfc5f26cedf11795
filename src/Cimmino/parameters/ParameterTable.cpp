#include "Cimmino/parameters/ParameterTable.hpp"

#include <cmath>
#include <set>

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

Parameter oneOf(const char* path, const std::string& value, const std::vector<std::string>& names,
                const std::function<void(double)>& set, const char* meaning) {
  std::string allowed = "one of ";
  for (const std::string& name : names) allowed += (&name == names.data() ? "" : ", ") + name;
  return {path, meaning, allowed, value, set, {}, names};
}

/// `names` are in the order of the enumerators.
template <class Enum>
Parameter choice(const char* path, Enum& field, const std::vector<std::string>& names, const char* meaning) {
  const auto set = [&field](double k) { field = static_cast<Enum>(static_cast<int>(k)); };
  return oneOf(path, names[static_cast<int>(field)], names, set, meaning);
}

Parameter strategyName(const char* path, std::string& field, const Strategies& strategies,
                       const char* meaning) {
  std::set<std::string> known;
  for (const Strategy* strategy : strategies) {
    for (const std::string& name : strategy->names()) known.insert(name);
  }
  std::vector<std::string> names{"Auto"};
  names.insert(names.end(), known.begin(), known.end());
  return oneOf(
      path, field, names, [&field, names](double k) { field = names[static_cast<int>(k)]; }, meaning);
}

Parameter flag(const char* path, bool& field, const char* meaning) {
  return {path, meaning, "true or false", field, [&field](double k) { field = k != 0; }};
}

Parameter whole(const char* path, int& field, int least, int most, const char* meaning) {
  const bool bounded = most < std::numeric_limits<int>::max();
  return {path,
          meaning,
          text("a whole number from ", least, bounded ? text(" to ", most) : " up"),
          field,
          [&field](double x) { field = static_cast<int>(x); },
          [=](double x) { return x >= least && x <= most && x == std::floor(x); }};
}

Parameter real(const char* path, double& field, const char* allowed, bool (*accepts)(double),
               const char* meaning) {
  return {path,
          meaning,
          allowed,
          field,
          [&field](double x) { field = x; },
          [=](double x) { return std::isfinite(x) && accepts(x); }};
}

Parameter nonNegative(const char* path, double& field, const char* meaning) {
  return real(
      path, field, "a number from 0 up", [](double x) { return x >= 0; }, meaning);
}

Parameter solverName(const char* path, std::string& field, const char* meaning) {
  Parameter parameter{path, meaning, "a solver's name", field};
  parameter.setWord = [&field](const std::string& name) { field = usableSolverName(name); };
  return parameter;
}

Parameter folderName(const char* path, std::string& field, const char* meaning) {
  Parameter parameter{path, meaning, "a folder's name", field};
  parameter.setWord = [&field](const std::string& name) { field = name; };
  return parameter;
}

}  // namespace

std::vector<Parameter> parameterTable(SolverOptions& s, const Strategies& strategies) {
  constexpr int any = std::numeric_limits<int>::max();
  return {
      choice("Preset", s.preset, {"Default", "Paper"},
             "A set of defaults; explicit values win. Paper is the method as published."),
      strategyName(
          "Strategy", s.strategy, strategies,
          "The way to solve. Auto takes the cheapest that the other parameters allow, and moves on if it "
          "fails."),
      nonNegative("Memory Budget", s.memoryBudget,
                  "Megabytes that the matrix copies, factors and vectors may take on each rank; 0 for 80% of "
                  "the rank's share of its node."),
      folderName("Scratch Folder", s.scratchFolder,
                 "A folder in which factors may be kept if they do not fit in memory; empty for none."),
      flag("Least Squares", s.leastSquares,
           "Minimize the residual of a system that may have no solution. A tall system implies it."),
      nonNegative("Damping", s.damping,
                  "With a value d above 0, the solve minimizes the squared norms of b - Ax and of d x "
                  "together, whatever the shape of A."),
      flag("Heap Reserve", s.heapReserve,
           "Grow the process's heap by a stretch of huge pages during the set-up, which saves page faults."),
      choice("Reuse", s.reuse, {"Auto", "None"},
             "Whether old factors or an old hierarchy may precondition new values, and a solve may start "
             "from a combination of the last solutions."),
      choice("Scaling/Type", s.scaling, {"Equilibrate", "Infinity Norm", "Rows Only"},
             "How rows and columns are balanced before each row gets unit length."),
      choice(
          "Scaling/Effort", s.scalingEffort, {"Auto", "Quick", "Thorough"},
          "Quick takes 5 sweeps in the 1-norm in place of 20, and ends once the diagonal is strong. Auto is "
          "thorough if you ask for several blocks or for a partition."),
      choice("Partition/Method", s.partition.method,
             {"RIP", "Uniform", "Hypergraph", "Cuthill-McKee", "User"},
             "How the rows are split into blocks."),
      choice("Partition/Backend", s.partition.backend, {"Auto", "METIS", "Scotch"},
             "The partitioner of the RIP graph. METIS gathers it on one rank; Auto does so up to 4 million "
             "edges."),
      whole("Partition/Number of Blocks", s.partition.blocks, 0, any,
            "The number of row blocks; 0 to choose."),
      real(
          "Partition/Imbalance", s.partition.imbalance, "a number up to 100",
          [](double x) { return x <= 100; },
          "How far a block's weight may exceed the mean, as a share of it. If negative, weakly coupled "
          "subsystems keep their own sizes, and other blocks are held to 0.1."),
      choice("Partition/Vertex Weights", s.partition.weights, {"Unit", "Nonzeros"},
             "What RIP balances: the blocks' rows, or their entries."),
      whole("Partition/Edge Sample", s.partition.edgeSample, 0, any,
            "METIS sees a sample of about this many inner products of a row that has over three times as "
            "many; 0 for all."),
      whole("Partition/Seed", s.partition.seed, 0, any,
            "Seeds the partitioner and the extra columns of block CG."),
      real(
          "Partition/Replication", s.replication, "a number up to 10", [](double x) { return x <= 10; },
          "Rows that each block copies from its neighbours, as a share of its own; negative to choose."),
      nonNegative("Partition/Drop Threshold", s.partition.dropThreshold,
                  "Cuthill-McKee ignores inner products up to this size."),
      choice("Projection/Form", s.projection.form, {"Auto", "Augmented", "Gram", "Sweep"},
             "How a block's projection is computed: by one of two factored systems, or by Kaczmarz sweeps "
             "with no factors. Auto may also factor the whole matrix, or weakly coupled blocks without their "
             "couplings."),
      real(
          "Projection/Relaxation", s.projection.relaxation, "a number from 0 to below 2",
          [](double x) { return x >= 0 && x < 2; }, "The step of a Kaczmarz sweep; 0 to choose."),
      choice("Projection/Precision", s.projection.precision, {"Auto", "Double", "Single"},
             "Of the factors, or of a sweep's entries. The answer is in double precision either way."),
      real(
          "Projection/Compression", s.projection.compression, "a number below 1",
          [](double x) { return x < 1; },
          "The tolerance of block low-rank factors; 0 for none, and negative to choose."),
      real(
          "Projection/Drop Tolerance", s.projection.dropTolerance, "a number up to 1",
          [](double x) { return x <= 1; },
          "Gram entries below this are moved to the diagonal: smaller factors, and inexact projections. "
          "Negative to choose."),
      solverName(
          "Projection/Solver", s.projection.solver,
          "The direct solver: Supernodal, MUMPS, KLU2, Band, or another that Amesos2 has. Auto chooses for "
          "each block."),
      choice(
          "Iteration/Method", s.iteration.method, {"Auto", "Block CG", "Stationary"},
          "The iteration on the sum of projections. Auto is block CG on projected blocks, and otherwise the "
          "iteration that suits the plan."),
      whole("Iteration/Block Size", s.iteration.blockSize, 0, 1024,
            "Columns iterated together; random ones make up the number. 0 to choose."),
      whole("Iteration/Widen After", s.iteration.widenAfter, 0, any,
            "Iterations before the random columns of a given block size join."),
      choice("Iteration/Narrowing", s.iteration.narrowing, {"Auto", "None"},
             "Auto goes on without the random columns once the residual falls fast, which takes more but "
             "cheaper iterations."),
      choice("Iteration/Weighting", s.iteration.weighting, {"Multiplicity", "None", "Coarse", "Auto"},
             "Preconditions block CG by the number of blocks that touch each column, or by a coarse "
             "correction in each block. Auto takes Coarse for weakly coupled blocks, and Multiplicity for "
             "others."),
      choice("Iteration/Stopping Test", s.iteration.test, {"Residual", "Backward Error"},
             "The relative residual of both the given and the scaled system, or the backward error of the "
             "scaled one."),
      real(
          "Iteration/Convergence Tolerance", s.iteration.tolerance, "a number above 0",
          [](double x) { return x > 0; }, "The bound of the stopping test."),
      nonNegative("Iteration/Absolute Tolerance", s.iteration.absoluteTolerance,
                  "A residual b - Ax of at most this 2-norm passes the stopping test too."),
      choice("Iteration/Refinement", s.iteration.refinement, {"Auto", "None", "Full"},
             "Auto goes on beyond the tolerance while the error estimate says that x may be poor. Full goes "
             "on until x is as accurate as a direct solver's."),
      choice("Iteration/Error Estimate", s.iteration.errorEstimate, {"Auto", "Probe"},
             "Auto examines each matrix once. Probe measures the error of every answer by a second solve."),
      whole("Iteration/Maximum Iterations", s.iteration.maximumIterations, 0, any,
            "The limit for each chunk of right-hand sides."),
      nonNegative("Iteration/Relaxation", s.iteration.relaxation,
                  "The step of stationary sweeps; 0 to choose one that converges."),
      nonNegative(
          "Iteration/Recycling Memory", s.iteration.recycleMegabytes,
          "Megabytes on each rank for eigenvectors that speed up later solves with one matrix; 0 for none."),
      whole("Preconditioner/Sweeps", s.sweeps, 0, any,
            "Stationary sweeps in one use as a preconditioner; 0 for one use of the plan's own inverse."),
  };
}

SolverOptions defaultsOf(Preset preset) {
  SolverOptions s;
  s.preset = preset;
  if (preset == Preset::Paper) {
    s.reuse = Reuse::None;
    s.scalingEffort = ScalingEffort::Thorough;
    s.partition.backend = Backend::Metis;
    s.partition.edgeSample = 0;
    s.partition.imbalance = 0.1;
    s.replication = 0;
    s.projection.form = Form::Augmented;
    s.projection.dropTolerance = 0;
    s.projection.precision = Precision::Double;
    s.projection.compression = 0;
    s.projection.solver = "MUMPS";
    s.iteration.method = Method::BlockCg;
    s.iteration.blockSize = 1;
    s.iteration.narrowing = Narrowing::None;
    s.iteration.weighting = Weighting::None;
    s.iteration.test = StoppingTest::BackwardError;
    s.iteration.tolerance = 1e-10;
    s.iteration.refinement = Refining::None;
    s.iteration.recycleMegabytes = 0;
  }
  return s;
}

Redo outdatedBy(const std::string& path) {
  // The first entry that begins the path counts.
  for (const auto& [start, redo] : {std::pair{"Heap Reserve", Redo::Nothing},
                                    {"Reuse", Redo::Nothing},
                                    {"Preconditioner/", Redo::Nothing},
                                    {"Iteration/Convergence Tolerance", Redo::Nothing},
                                    {"Iteration/Absolute Tolerance", Redo::Nothing},
                                    {"Iteration/Refinement", Redo::Nothing},
                                    {"Iteration/Maximum Iterations", Redo::Nothing},
                                    {"Iteration/Stopping Test", Redo::Nothing},
                                    {"Iteration/Error Estimate", Redo::Nothing},
                                    {"Iteration/Method", Redo::Factors},
                                    {"Iteration/", Redo::Iteration},
                                    {"Projection/", Redo::Factors},
                                    {"Memory Budget", Redo::Factors},
                                    {"Strategy", Redo::Factors},
                                    {"Scratch Folder", Redo::Factors},
                                    {"Partition/Replication", Redo::Factors},
                                    {"Partition/", Redo::Partition}}) {
    if (path.rfind(start, 0) == 0) return redo;
  }
  return Redo::Scaling;
}

}  // namespace Cimmino::detail
