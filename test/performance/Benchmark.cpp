// One measurement, printed as a line of JSON. benchmark.py runs these side by side.
//
//   CimminoBenchmark METHOD MATRIX [Path=Value]...

#include <MatrixMarket_Tpetra.hpp>
#include <Tpetra_Core.hpp>
#include <nlohmann/json.hpp>

#include "Cimmino/Solver.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Peers.hpp"

namespace Cimmino::detail {
namespace {

using Json = nlohmann::json;

template <class Work>
double secondsOf(const Team& team, Work work) {
  MPI_Barrier(team.comm());
  const double start = MPI_Wtime();
  work();
  return team.max(MPI_Wtime() - start);
}

Json solveOnce(const TestSystem& system, const Teuchos::ParameterList& list) {
  Solver solver(system.a, list);
  const Result result = solver.solve(system.x, system.b);
  const Statistics& s = solver.statistics();
  return {{"converged", result.converged()},
          {"iterations", result.iterations},
          {"blocks", s.blocks},
          {"setup_seconds", s.scale.seconds + s.partition.seconds + s.factor.seconds},
          {"iterate_seconds", s.iterate.seconds},
          {"messages", s.messages},
          {"values", s.messageValues},
          {"most_messages", s.mostMessages}};
}

/// Five solves with unrelated right-hand sides.
Json recycle(const Team& team, const TestSystem& system, const Teuchos::ParameterList& list) {
  Solver solver(system.a, list);
  solver.compute();
  Json record{{"converged", true}};
  for (int k = 0; k < 5; ++k) {
    system.x->randomize();
    system.a->apply(*system.x, *system.b);
    system.x->putScalar(0);
    Result result;
    record["solve_seconds"].push_back(secondsOf(team, [&] { result = solver.solve(system.x, system.b); }));
    record["solve_iterations"].push_back(result.iterations);
    if (!result.converged()) record["converged"] = false;
  }
  return record;
}

/// A fresh set-up, and `compute` after the values have changed.
Json refactor(const Team& team, const TestSystem& system, const Teuchos::ParameterList& list) {
  Solver solver(system.a, list);
  const double fresh = secondsOf(team, [&] { solver.compute(); });
  system.a->resumeFill();
  system.a->scale(1.5);
  system.a->fillComplete();
  const double again = secondsOf(team, [&] { solver.compute(); });
  return {{"fresh_seconds", fresh},
          {"again_seconds", again},
          {"converged", solver.solve(system.x, system.b).converged()}};
}

Json compareReaders(const Team& team, const std::string& path) {
  Teuchos::RCP<CrsMatrix> ours, theirs;
  const double ourSeconds =
      secondsOf(team, [&] { ours = toTpetra(readMatrix(team, opening(path), false).matrix); });
  const double theirSeconds = secondsOf(team, [&] {
    theirs = Tpetra::MatrixMarket::Reader<CrsMatrix>::readSparseFile(path, Tpetra::getDefaultComm());
  });
  return {{"entries", ours->getGlobalNumEntries()},
          {"converged", std::abs(ours->getFrobeniusNorm() / theirs->getFrobeniusNorm() - 1) < 1e-12},
          {"our_seconds", ourSeconds},
          {"tpetra_seconds", theirSeconds}};
}

Json measure(const Team& team, const std::string& method, const std::string& matrix,
             const Teuchos::ParameterList& list) {
  if (method == "read") return compareReaders(team, matrix);
  const TestSystem system(team, matrix);
  Json record;
  const double seconds = secondsOf(team, [&] {
    if (method == "cimmino") {
      record = solveOnce(system, list);
    } else if (method == "recycle") {
      record = recycle(team, system, list);
    } else if (method == "refactor") {
      record = refactor(team, system, list);
    } else {
      record["iterations"] = solveWithPeer(method, system);
    }
  });
  record["seconds"] = seconds;
  record["peak_memory_mb"] = team.allGather(peakMemory());
  const double residual = system.relativeResidual();
  record["residual"] = residual;
  if (!record.contains("converged")) record["converged"] = residual <= 1e-8;
  return record;
}

}  // namespace
}  // namespace Cimmino::detail

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Cimmino::detail::Team team(MPI_COMM_WORLD);
  const Cimmino::detail::BlasThreadLimit oneCoreEach(1);
  Teuchos::ParameterList list;
  for (std::size_t k = 2; k < arguments.size(); ++k) {
    const std::size_t equals = arguments[k].find('=');
    Cimmino::detail::setByPath(list, arguments[k].substr(0, equals),
                               Teuchos::ParameterEntry(arguments[k].substr(equals + 1)));
  }
  const auto record = Cimmino::detail::measure(team, arguments.at(0), arguments.at(1), list);
  if (team.isRoot()) std::cout << "\n" << record.dump() << std::endl;
  return record["converged"] == true ? 0 : 1;
}
