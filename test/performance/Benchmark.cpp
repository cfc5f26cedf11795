// One measurement, printed as a line of JSON. benchmark.py runs these side by side.
//
//   CimminoBenchmark METHOD MATRIX [rhs=FILE] [columns=COUNT] [Path=Value]...

#include <MatrixMarket_Tpetra.hpp>
#include <Tpetra_Core.hpp>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numeric>

#include "Cimmino/Solver.hpp"
#include "Cimmino/analysis/Report.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/projection/KaczmarzRows.hpp"
#include "Forecasts.hpp"
#include "Peers.hpp"

namespace Cimmino::detail {
namespace {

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
          {"plan", toJson(s.plans.back())},
          {"abandoned_iterations", result.iterations - s.plans.back().iterations},
          {"forecast_mb", s.forecastMegabytes},
          {"normal_residual", result.worst().normal},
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

/// The least time of one call, over a few rounds.
template <class Work>
double secondsOfOne(const Team& team, Work work) {
  double least = HUGE_VAL;
  for (int round = 0; round < 7; ++round)
    least = std::min(least, secondsOf(team, [&] {
                              for (int k = 0; k < 5; ++k) work();
                            }) / 5);
  return least;
}

/// A sweep and H, beside Tpetra's product and beside the time to stream as many bytes as a sweep does.
Json kernels(const Team& team, const TestSystem& system, const Teuchos::ParameterList& list) {
  Solver solver(system.a, list);
  Json record{{"converged", true}};
  const Result result = solver.solve(system.x, system.b);
  record["iterations"] = result.iterations;
  record["total_seconds"] = solver.statistics().scale.seconds + solver.statistics().partition.seconds +
                            solver.statistics().factor.seconds + solver.statistics().iterate.seconds;
  record["iteration_seconds"] = solver.statistics().iterate.seconds / result.iterations;
  MultiVector y(system.a->getRangeMap(), 1);
  record["product_seconds"] = secondsOfOne(team, [&] { system.a->apply(*system.x, y); });

  const Matrix& scaled = dispatcherOf(solver).pipeline().system().matrix();
  const KaczmarzRows<float> rows(scaled.local());
  Panel z(scaled.localColumns(), 1);
  record["sweep_seconds"] = secondsOfOne(team, [&] { rows.sweep(1, z, nullptr, nullptr); });
  // Both ways it reads each entry's index and value and each row's length, and reads and writes the iterate.
  const std::vector<std::uint64_t> stream(2 * (scaled.local().entries() + 5 * z.rows() / 2), 1);
  volatile std::uint64_t sum = 0;
  record["stream_seconds"] =
      secondsOfOne(team, [&] { sum = std::accumulate(stream.begin(), stream.end(), std::uint64_t{sum}); });

  const auto h = solver.projectionOperator();
  const ProjectionOperator& same = dispatcherOf(solver).pipeline().h();
  record["on_multivectors_seconds"] = secondsOfOne(team, [&] { h->apply(*system.x, y); });
  const Panel in = same.inverse().system().columnPanel(1);
  Panel out = in.copy();
  record["on_panels_seconds"] = secondsOfOne(team, [&] { same.apply(in, out); });
  return record;
}

/// Forgets the peak so far, and returns what the process holds now.
double resetPeakMemory() {
  releaseFreeMemory();
  std::ofstream("/proc/self/clear_refs") << "5";
  return peakMemory();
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
             Teuchos::ParameterList list) {
  if (method == "read") return compareReaders(team, matrix);
  const TestSystem system(team, matrix, list.get("rhs", ""), std::stoi(list.get("columns", "1")));
  list.remove("rhs");
  list.remove("columns");
  if (method == "kernels") return kernels(team, system, list);
  if (method == "plan" || method == "steps") return compareForecasts(system, list, method == "steps");
  const double held = resetPeakMemory();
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
  record["added_mb"] = team.allGather(peakMemory() - held);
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
