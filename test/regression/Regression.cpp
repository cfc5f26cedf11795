// Runs one XML case: a matrix, the solver's list, and bounds on the iterations and the residual.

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
  const Result result = Solver(system.a, test.sublist("Cimmino")).solve(system.x, system.b);
  const double residual = system.relativeResidual();
  const int fewest = test.get("Fewest Iterations", 1);
  const int most = test.get<int>("Most Iterations");
  const double largest = test.get("Largest Residual", 1e-8);
  if (team.isRoot()) {
    std::cout << result.status << " in " << result.iterations << " iterations (" << fewest << " to " << most
              << " pass), residual " << residual << " (up to " << largest << " passes)\n";
  }
  return result.converged() && result.iterations >= fewest && result.iterations <= most && residual <= largest
             ? 0
             : 1;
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
