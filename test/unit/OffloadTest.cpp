#include <sys/resource.h>

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Grids.hpp"
#include "workers/Offload.hpp"

namespace Cimmino::detail {
namespace {

TEST(Offload, SolveIsNotGivenUpForWorkersThatCannotStart) {
  if (world().size() > 1 || usableCores() < 2) GTEST_SKIP() << "no workers would be tried";
  const auto a = toTpetra(held(500).matrix());
  const Teuchos::ParameterList list =
      parameters({{"Strategy", "Sweeps"}, {"Iteration/Maximum Iterations", "2"}});
  Solver solver(a, list);
  int begun = 0;
  const auto here = [&] {
    ++begun;
    return workers::Reporter().answerOf(solver, solveOnes(solver, *a), Teuchos::NO_TRANS, 0);
  };
  // Without descriptors there is no socket to the workers.
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  const OnExit restore([&] { setrlimit(RLIMIT_NOFILE, &files); });
  const rlimit none{0, files.rlim_max};
  setrlimit(RLIMIT_NOFILE, &none);
  const LibraryLock lock;
  const workers::Watcher watcher{[](const Progress&) { return true; }, false, [] { return false; }};
  const workers::Answer answer =
      workers::Offload(0).run(solver, list, watcher, here, [] { return workers::Job{}; });
  EXPECT_THAT(answer.report["notes"].dump(), HasSubstr("could not start"));
  EXPECT_EQ(begun, 1);
}

}  // namespace
}  // namespace Cimmino::detail
