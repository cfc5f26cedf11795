#include <Tpetra_Core.hpp>
#include <csignal>
#include <cstdio>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Output.hpp"
#include "Cimmino/io/OutputFile.hpp"
#include "Cimmino/io/ParameterFile.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"
#include "driver/Commands.hpp"
#include "workers/MpiStart.hpp"

namespace Cimmino::driver {
namespace {

ExitStatus printOnRoot(const Team& team, const std::string& output) {
  if (team.isRoot() && (std::fputs(output.c_str(), stdout) < 0 || std::fflush(stdout) != 0)) {
    throw Error(detail::text("the output cannot be written: ", std::strerror(errno)));
  }
  return Success;
}

ExitStatus run(const Team& team, const Request& request) {
  if (!request.help.empty()) return printOnRoot(team, request.help);
  if (team.isRoot()) {
    std::vector<std::string> inputs{request.rightHandSide, request.guess,       request.partition,
                                    request.parameters,    request.coordinates, request.fields,
                                    request.nearNullSpace, request.nullSpace,   request.gradient};
    if (request.command != "generate") {
      inputs.insert(inputs.end(), request.matrices.begin(), request.matrices.end());
    }
    detail::checkOutputs({request.output, request.report}, inputs);
  }
  team.checkpoint();
  if (request.command == "solve") return solveCommand(team, request);
  if (request.command == "plan") return planCommand(team, request);
  if (request.command == "partition") return partitionCommand(team, request);
  if (request.command == "spectrum") return spectrumCommand(team, request);
  if (request.command == "compare") return compareCommand(team, request);
  if (request.command == "params") {
    return printOnRoot(
        team, detail::toDocumentedXml(toParameterList(detail::parseOptions(parametersOf(team, request)))));
  }
  writeMatrix(request.output, generate(team, request.matrices.front()),
              "Cimmino's problem " + request.matrices.front());
  return Success;
}

}  // namespace
}  // namespace Cimmino::driver

int main(int argc, char** argv) {
  // A closed pipe or a file-size limit must not end the program before its outputs are dealt with.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  if (!Cimmino::workers::wasLaunched()) Cimmino::workers::startMpiAlone();
  // Kokkos would act on arguments such as --help, so it sees none.
  int programOnly = 1;
  char** arguments = argv;
  const Tpetra::ScopeGuard trilinos(&programOnly, &arguments);

  const Cimmino::detail::Team team(MPI_COMM_WORLD);
  try {
    return team.together(
        [&] { return Cimmino::driver::run(team, Cimmino::driver::parseCommandLine(argc, argv)); });
  } catch (const std::exception& error) {
    if (team.isRoot()) std::fprintf(stderr, "cimmino: %s\n", error.what());
    const bool badInput = dynamic_cast<const Cimmino::InputError*>(&error) != nullptr;
    return badInput ? Cimmino::driver::BadInput : Cimmino::driver::OtherFailure;
  }
}
