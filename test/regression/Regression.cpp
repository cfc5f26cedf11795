// Runs one XML case: a matrix, the solver's list, the plan and the form that it must end with, and bounds on
// that plan's iterations and on the residual.

#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <Tpetra_Core.hpp>
#include <filesystem>

#include "../TestSystem.hpp"
#include "Cimmino/Solver.hpp"

namespace Cimmino::detail {
namespace {

constexpr int skipped = 77;

int runCase(Teuchos::ParameterList& test, const std::string& data) {
  const Team team(MPI_COMM_WORLD);
  const auto name = test.get<std::string>("Matrix");
  const std::string matrix = isGalleryName(name) ? name : data + "/matrices/" + name + ".mtx.gz";
  if (!isGalleryName(name) && !std::filesystem::exists(matrix)) return skipped;

  const TestSystem system(team, matrix);
  Solver solver(system.a, test.sublist("Cimmino"));
  const Result result = solver.solve(system.x, system.b);
  const Statistics::Attempt& last = solver.statistics().plans.back();
  const std::string plan = test.get<std::string>("Plan") + ", " + test.get<std::string>("Form");
  const std::string used = last.method + ", " + last.form;
  const int abandoned = result.iterations - last.iterations;
  const bool mayAbandon = team.size() >= test.get("Fewest Ranks That Abandon", 1);
  const int mostAbandoned = mayAbandon ? test.get("Most Abandoned Iterations", 0) : 0;
  const double residual = system.relativeResidual();
  const int fewest = test.get("Fewest Iterations", 1);
  const int most = test.get<int>("Most Iterations");
  const double largest = test.get("Largest Residual", 1e-8);
  if (team.isRoot()) {
    std::cout << result.status << " with " << used << " (" << plan << " passes) in " << last.iterations
              << " iterations (" << fewest << " to " << most << " pass), after " << abandoned
              << " on other plans (up to " << mostAbandoned << " pass), residual " << residual << " (up to "
              << largest << " passes)\n";
  }
  const bool isInTime = last.iterations >= fewest && last.iterations <= most && abandoned <= mostAbandoned;
  return result.converged() && used == plan && isInTime && residual <= largest ? 0 : 1;
}

}  // namespace
}  // namespace Cimmino::detail

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  if (argc != 3) {
    std::cerr << "usage: " << argv[0] << " CASE.xml DATA_FOLDER\n";
    return 2;
  }
  return Cimmino::detail::runCase(*Teuchos::getParametersFromXmlFile(argv[1]), argv[2]);
}
