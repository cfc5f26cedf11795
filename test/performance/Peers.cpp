#include "Peers.hpp"

#include <Amesos2_MUMPS_decl.hpp>
#include <Amesos2_MUMPS_def.hpp>
#include <BelosSolverFactory.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Ifpack2_AdditiveSchwarz.hpp>

#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

void stockMumps(const TestSystem& system) {
  Amesos2::MUMPS<CrsMatrix, MultiVector> mumps(system.a, system.x, system.b);
  const auto list = Teuchos::parameterList("Amesos2");
  list->sublist("MUMPS").set("ICNTL(14)", 100);  // The adapter does not retry when its workspace runs out.
  mumps.setParameters(list);
  mumps.symbolicFactorization().numericFactorization().solve();
}

/// METIS's order, from 1, of a pattern whose entries come row by row and count from 1.
std::vector<int> dissectionOrder(int n, const std::vector<int>& rows, std::vector<int> columns) {
  std::vector<std::size_t> start(n + 1);
  for (const int row : rows) ++start[row];
  std::partial_sum(start.begin(), start.end(), start.begin());
  for (int& column : columns) --column;
  std::vector<int> order = metisOrder(graphOf({n, start.data(), columns.data()}));
  for (int& place : order) ++place;
  return order;
}

/// The stock adapter takes no order, so this calls MUMPS itself, with its defaults otherwise.
void mumpsWithMetisOrder(const TestSystem& system) {
  using Amesos2::MUMPST::DMUMPS_STRUC_C;
  const Team team = teamOf(*system.a->getComm());
  const Matrix a = fromTpetra(team, *system.a);
  const Csr& local = a.local();
  std::vector<int> rows, columns;
  for (int i = 0; i < local.rows(); ++i) {
    local.forRow(i, [&](int c, double /*value*/) {
      rows.push_back(static_cast<int>(a.rows().first() + i) + 1);
      columns.push_back(static_cast<int>(a.columnId(c)) + 1);
    });
  }
  rows = team.gather(rows).items;
  columns = team.gather(columns).items;
  std::vector<double> values = team.gather(local.value).items;
  Panel mine(local.rows(), 1);
  copyColumns(*system.b, 0, mine);
  std::vector<double> x = team.gather(std::vector<double>(mine.row(0), mine.row(mine.rows()))).items;
  std::vector<int> order = team.isRoot() ? dissectionOrder(count(x), rows, columns) : std::vector<int>();

  DMUMPS_STRUC_C id{};
  const auto run = [&](int job) {
    id.job = job;
    Amesos2::MUMPST::dmumps_c(&id);
    if (id.infog[0] < 0) throw Error(text("MUMPS failed with INFOG(1) = ", id.infog[0]));
  };
  id.par = 1;
  id.comm_fortran = MPI_Comm_c2f(team.comm());
  run(-1);
  std::fill_n(id.icntl, 4, 0);
  id.icntl[6] = 1;
  id.icntl[13] = 100;
  id.n = count(x);
  id.nnz = static_cast<long>(values.size());
  id.irn = rows.data();
  id.jcn = columns.data();
  id.a = values.data();
  id.perm_in = order.data();
  id.rhs = x.data();
  run(6);
  run(-2);
  x = team.scatter(x, mine.rows());
  std::copy(x.begin(), x.end(), mine.row(0));
  copyColumns(mine, *system.x, 0);
}

/// GMRES(100) for up to 2000 iterations, with one level of overlap; ILU(1), or ILUT with 5 times the entries.
int gmres(const std::string& factorization, const TestSystem& system) {
  Teuchos::ParameterList list;
  list.set("schwarz: overlap level", 1).set("inner preconditioner name", factorization);
  Teuchos::ParameterList& inner = list.sublist("inner preconditioner parameters");
  if (factorization == "RILUK") inner.set("fact: iluk level-of-fill", 1);
  if (factorization == "ILUT") inner.set("fact: ilut level-of-fill", 5.0).set("fact: drop tolerance", 1e-12);
  const auto schwarz = Teuchos::rcp(new Ifpack2::AdditiveSchwarz<RowMatrix>(system.a));
  schwarz->setParameters(list);
  schwarz->initialize();
  schwarz->compute();

  const auto problem =
      Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(system.a, system.x, system.b));
  problem->setRightPrec(schwarz);
  problem->setProblem();
  const auto options = Teuchos::parameterList();
  options->set("Num Blocks", 100).set("Maximum Iterations", 2000).set("Convergence Tolerance", 0.9e-8);
  const auto solver = Belos::SolverFactory<double, MultiVector, Operator>().create("GMRES", options);
  solver->setProblem(problem);
  solver->solve();
  return solver->getNumIters();
}

}  // namespace

int solveWithPeer(const std::string& peer, const TestSystem& system) {
  if (peer != "mumps" && peer != "mumps-metis") return gmres(peer, system);
  if (peer == "mumps") {
    stockMumps(system);
  } else {
    mumpsWithMetisOrder(system);
  }
  return 1;
}

}  // namespace Cimmino::detail
