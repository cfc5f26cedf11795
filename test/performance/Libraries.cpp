// Solves a system by MueLu, RefMaxwell or Teko, and prints one line of JSON. physics.py and everyday.py write
// the files.
//
//   CimminoLibraries FOLDER CG|GMRES sa|unsmoothed SMOOTHER DROP_TOLERANCE COARSE_SOLVER [TOLERANCE]
//
// With a tolerance, it does the work that Cimmino would ask of them: it solves that far, and then solves a
// probe of the error.

#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosPseudoBlockGmresSolMgr.hpp>
#include <BelosThyraAdapter.hpp>
#include <MueLu_CreateTpetraPreconditioner.hpp>
#include <MueLu_RefMaxwell.hpp>
#include <Teko_BlockLowerTriInverseOp.hpp>
#include <Thyra_DefaultBlockedLinearOp.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>
#include <Tpetra_Core.hpp>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/RowBuilder.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"

namespace Cimmino::detail {
namespace {

using Teuchos::RCP;
using Node = Map::node_type;
using Global = Map::global_ordinal_type;
using ThyraOperator = RCP<const Thyra::LinearOpBase<double>>;
using ThyraVectors = Thyra::MultiVectorBase<double>;
constexpr int dimensions = 3;

struct Files {
  bool has(const std::string& name) const { return std::filesystem::exists(folder + "/" + name); }
  /// The rows of that file, in groups that stay on one rank.
  Layout rowsOf(const std::string& name, int group) const {
    const Id rows = readMatrix(team, opening(folder + "/" + name), false).matrix.rows().global();
    return {team, Id{group} * Layout::even(team, rows / group).local()};
  }
  RCP<CrsMatrix> matrix(const std::string& name, const Layout& rows, const Layout& columns) const {
    const Matrix read = readMatrix(team, opening(folder + "/" + name), false).matrix;
    std::vector<Id> ids(rows.local());
    std::iota(ids.begin(), ids.end(), rows.first());
    const FetchedRows mine = read.fetchRows(ids);
    const auto made = Teuchos::rcp(new CrsMatrix(mapOf(rows), longestOf(mine)));
    for (int i = 0; i < rows.local(); ++i)
      mine.forRow(i,
                  [&](Global column, double value) { made->insertGlobalValues(ids[i], 1, &value, &column); });
    made->fillComplete(mapOf(columns), made->getRowMap());
    return made;
  }
  RCP<MultiVector> vectors(const std::string& name, const Layout& rows) const {
    const Panel read = readVectors(rows, opening(folder + "/" + name)).real;
    return Teuchos::rcp(new MultiVector(multiVectorOf(read, mapOf(rows))));
  }
  static std::size_t longestOf(const FetchedRows& rows) {
    std::size_t longest = 0;
    for (int i = 0; i < rows.rows(); ++i) longest = std::max(longest, rows.entries(i, i + 1));
    return longest;
  }

  Team team;
  std::string folder;
};

Teuchos::ParameterList multigridList(const std::string& algorithm, const std::string& smoother,
                                     double dropTolerance, const std::string& coarse) {
  Teuchos::ParameterList list;
  list.set("verbosity", "none").set("coarse: max size", 500).set("use kokkos refactor", false);
  list.set("aggregation: drop tol", dropTolerance).set("smoother: type", smoother);
  list.set("multigrid algorithm", algorithm).set("cycle type", algorithm == "sa" ? "V" : "W");
  if (smoother == "CHEBYSHEV") {
    list.sublist("smoother: params").set("chebyshev: degree", 2).set("chebyshev: ratio eigenvalue", 10.0);
  } else {
    list.sublist("smoother: params").set("relaxation: type", "Symmetric Gauss-Seidel");
  }
  // On 2 ranks, the direct solve of the last level makes the cycle indefinite on beam-18 and simp-32.
  if (coarse == "RELAXATION") {
    list.set("coarse: type", coarse).set("coarse: max size", 100);
    list.sublist("coarse: params")
        .set("relaxation: type", "Symmetric Gauss-Seidel")
        .set("relaxation: sweeps", 100);
  }
  return list;
}

ThyraOperator wrapped(const RCP<const Operator>& op) { return Thyra::createConstLinearOp(op); }

RCP<MultiVector> rigidModes(const MultiVector& places, const RCP<const Map>& map) {
  const Panel xyz = panelOf(places);
  Panel modes(dimensions * xyz.rows(), 2 * dimensions);
  for (int v = 0; v < xyz.rows(); ++v) {
    for (int c = 0; c < dimensions; ++c) {
      const int next = (c + 1) % dimensions;
      modes(dimensions * v + c, c) = 1;
      modes(dimensions * v + c, dimensions + c) = -xyz(v, next);
      modes(dimensions * v + next, dimensions + c) = xyz(v, c);
    }
  }
  return Teuchos::rcp(new MultiVector(multiVectorOf(modes, map)));
}

ThyraOperator multigrid(const RCP<CrsMatrix>& a, Teuchos::ParameterList list,
                        const RCP<MultiVector>& places) {
  if (!places.is_null()) {
    list.set("number of equations", dimensions);
    list.sublist("user data").set("Nullspace", rigidModes(*places, a->getRowMap()));
  }
  return wrapped(MueLu::CreateTpetraPreconditioner(RCP<Operator>(a), list));
}

ThyraOperator refMaxwell(const RCP<CrsMatrix>& a, const RCP<CrsMatrix>& gradient,
                         const RCP<MultiVector>& places, const Teuchos::ParameterList& inner) {
  Teuchos::ParameterList list = inner;
  list.set("refmaxwell: use as preconditioner", true).set("refmaxwell: mode", "121");
  list.sublist("refmaxwell: 11list") = list.sublist("refmaxwell: 22list") = inner;
  list.sublist("refmaxwell: 11list").set("number of equations", dimensions);
  // The system's own matrix stands in for the edges' mass matrix, which the other solvers are not given.
  const auto whole = MueLu::TpetraCrs_To_XpetraMatrix<double, int, Global, Node>(a);
  const RCP<Xpetra::Operator<double, int, Global, Node>> made =
      Teuchos::rcp(new MueLu::RefMaxwell<double, int, Global, Node>(
          whole, MueLu::TpetraCrs_To_XpetraMatrix<double, int, Global, Node>(gradient), whole, Teuchos::null,
          Xpetra::toXpetra(places), list, true));
  return wrapped(Teuchos::rcp(new MueLu::TpetraOperator<double, int, Global, Node>(made)));
}

/// Returns the iterations.
int solve(const ThyraOperator& a, const ThyraOperator& m, const RCP<ThyraVectors>& x,
          const RCP<ThyraVectors>& b, double tolerance, bool isDefinite) {
  using Op = Thyra::LinearOpBase<double>;
  const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, ThyraVectors, Op>(a, x, b));
  problem->setRightPrec(m);
  problem->setProblem();
  const auto options = Teuchos::parameterList();
  options->set("Maximum Iterations", 300).set("Convergence Tolerance", tolerance);
  RCP<Belos::SolverManager<double, ThyraVectors, Op>> solver;
  if (isDefinite) {
    solver = Teuchos::rcp(new Belos::PseudoBlockCGSolMgr<double, ThyraVectors, Op>(problem, options));
  } else {
    options->set("Num Blocks", 100);
    solver = Teuchos::rcp(new Belos::PseudoBlockGmresSolMgr<double, ThyraVectors, Op>(problem, options));
  }
  solver->solve();
  return solver->getNumIters();
}

nlohmann::json measure(const Files& files, bool isDefinite, const Teuchos::ParameterList& list,
                       std::optional<double> tolerance) {
  const bool hasEdges = files.has("G.npz"), hasFields = files.has("S.npz");
  const bool isSolid = !hasEdges && files.has("xyz.npy");
  const Layout first = files.rowsOf("A00.npz", isSolid ? dimensions : 1);
  const Layout second = hasFields ? files.rowsOf("S.npz", 1) : first;
  const Layout nodes = hasEdges ? files.rowsOf("GT.npz", 1) : Layout(files.team, first.local() / dimensions);
  const auto a00 = files.matrix("A00.npz", first, first);
  const auto places = files.has("xyz.npy") ? files.vectors("xyz.npy", nodes) : Teuchos::null;
  const auto gradient = hasEdges ? files.matrix("G.npz", first, nodes) : Teuchos::null;
  const auto schur = hasFields ? files.matrix("S.npz", second, second) : Teuchos::null;
  ThyraOperator a = wrapped(a00);
  if (hasFields) {
    a = Thyra::block2x2<double>(a, wrapped(files.matrix("A01.npz", first, second)),
                                wrapped(files.matrix("A10.npz", second, first)),
                                wrapped(files.matrix("A11.npz", second, second)));
  }
  const RCP<ThyraVectors> x = Thyra::createMembers(a->domain(), 1), b = Thyra::createMembers(a->range(), 1);
  x->assign(0);
  for (int k = 0; k < (hasFields ? 2 : 1); ++k) {
    const auto parts = Teuchos::rcp_dynamic_cast<Thyra::ProductMultiVectorBase<double>>(b);
    const RCP<ThyraVectors> part = hasFields ? parts->getNonconstMultiVectorBlock(k) : b;
    part->assign(
        *Thyra::createMultiVector(files.vectors(k == 0 ? "b0.npy" : "b1.npy", k == 0 ? first : second)));
  }

  MPI_Barrier(files.team.comm());
  const double start = MPI_Wtime();
  ThyraOperator m = hasEdges ? refMaxwell(a00, gradient, places, list) : multigrid(a00, list, places);
  if (hasFields) {
    Teko::BlockedLinearOp blocks = Teko::toBlockedLinearOp(a);
    Teuchos::ParameterList forSchur = list;
    if (!isSolid)
      forSchur.set("max levels", 1).set("coarse: type", "RELAXATION").remove("coarse: params", false);
    m = Teko::createBlockLowerTriInverseOp(blocks, {m, multigrid(schur, forSchur, Teuchos::null)});
  }
  const int iterations = solve(a, m, x, b, tolerance.value_or(1e-8), isDefinite);
  if (tolerance) {
    const RCP<ThyraVectors> y = x->clone_mv(), noise = b->clone_mv();
    y->assign(0);
    Thyra::randomize(-1.0, 1.0, noise.ptr());
    solve(a, m, y, noise, 0.005 / std::sqrt(static_cast<double>(a->range()->dim())), isDefinite);
  }
  const double seconds = files.team.max(MPI_Wtime() - start);

  const double size = Thyra::norm(*b->col(0));
  Thyra::apply(*a, Thyra::NOTRANS, *x, b.ptr(), -1.0, 1.0);
  return {
      {"solved", Thyra::norm(*b->col(0)) <= 1.1e-8 * size}, {"seconds", seconds}, {"iterations", iterations}};
}

}  // namespace
}  // namespace Cimmino::detail

int main(int argc, char** argv) {
  using namespace Cimmino::detail;
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Files files{Team(MPI_COMM_WORLD), arguments.at(0)};
  const nlohmann::json record =
      measure(files, arguments.at(1) == "CG",
              multigridList(arguments.at(2), arguments.at(3), std::stod(arguments.at(4)), arguments.at(5)),
              arguments.size() > 6 ? std::optional(std::stod(arguments[6])) : std::nullopt);
  if (files.team.isRoot()) std::cout << "\n" << record.dump() << std::endl;
}
