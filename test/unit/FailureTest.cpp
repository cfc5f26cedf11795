// A failure on one rank becomes the same exception on all. ctest's time-out catches a hang.

#include <sys/resource.h>
#include <unistd.h>

#include <Tpetra_CrsMatrix.hpp>
#include <fstream>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

bool isLast() { return world().rank() + 1 == world().size(); }

TEST(Failure, InEveryPhaseOnOneRank) {
  const Application application(chain(120));
  for (const std::string phase : {"scale", "partition", "factor", "iterate", "iteration 3"}) {
    for (const int blocks : {2, 7}) {
      Solver solver(application.matrix(), parameters(withBlocks(blocks, {{"Iteration/Block Size", "1"}})));
      solver.setMonitor([&](const Progress& now) {
        if (isLast() && (now.phase == phase || text("iteration ", now.iteration) == phase)) {
          throw std::runtime_error("in " + phase);
        }
        return true;
      });
      EXPECT_EQ(messageOf<Error>([&] { solveOnes(solver, *application.matrix()); }), "in " + phase);
      solver.setMonitor({});
      EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
    }
  }
}

TEST(Failure, JustBeforeAGroupFactors) {
  const Application application(chain(120));
  Solver solver(application.matrix(), parameters(withBlocks(1)));
  solver.initialize();
  solver.setMonitor([](const Progress& now) {
    return isLast() && now.phase == "factor" ? throw std::runtime_error("stop") : true;
  });
  EXPECT_EQ(messageOf<Error>([&] { solver.compute(); }), "stop");
}

TEST(Failure, MemoryRunsOutOnOneRank) {
  const auto a = toTpetra(generate(world(), "convection2d:100").matrix);
  const auto list = parameters(withBlocks(world().size() + 1, {{"Iteration/Maximum Iterations", "2"}}));
  for (const std::string phase : {"scale", "partition", "factor", "iterate"}) {
    int failures = 0;
    for (int room = 20'000; room < 10'000'000; room = room * 3 / 2) {
      Solver solver(a, list);
      std::optional<AllocationWatch> watch;
      solver.setMonitor([&](const Progress& now) {
        if (isLast() && now.phase == phase && !watch) watch.emplace(room);
        return true;
      });
      const std::string message = messageOf<Error>([&] { solveOnes(solver, *a); });
      watch.reset();
      if (message == "nothing was thrown") break;
      EXPECT_THAT(message, HasSubstr(text("rank ", world().size() - 1, " ran out of memory")));
      ++failures;
    }
    EXPECT_GT(failures, 2) << phase;
  }
}

// Kokkos does not allocate by `new`, so this test limits the address space.
TEST(Failure, MemoryRunsOutInTheCopyForTpetra) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "the sanitizer ends a process that runs out of address space";
#endif
  constexpr int n = 2500;
  const Layout rows(world(), isLast() ? n : 1);
  Csr local;
  std::vector<Id> ids(rows.global());
  std::iota(ids.begin(), ids.end(), 0);
  for (int i = 0; i < rows.local(); ++i, local.endRow()) {
    for (int c = 0; c < count(ids); ++c) local.append(c, 1);
  }
  rlimit before{};
  getrlimit(RLIMIT_AS, &before);
  const OnExit restore([&] { setrlimit(RLIMIT_AS, &before); });
  rlim_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  const rlimit tight{pages * sysconf(_SC_PAGESIZE) + sizeof(double) * n * n / 2, before.rlim_max};
  if (isLast()) setrlimit(RLIMIT_AS, &tight);
  const auto copy = [&] { world().together([&] { toTpetra(rows, rows, std::move(local), ids); }); };
  EXPECT_THAT(messageOf<Error>(copy), HasSubstr("memory"));
}

TEST(Failure, ReachesRanksInAReductionOfAnySize) {
  const Team team = world();
  const double ranks = team.size();
  for (const std::size_t n : {1, 15, 16, 100}) {
    std::vector<double> values(n, team.rank() + 1);
    team.sumAndMax(values.data(), n / 2, n);
    EXPECT_EQ(values.back(), ranks);
    EXPECT_EQ(values.front(), n > 1 ? ranks * (ranks + 1) / 2 : ranks);
    std::vector<Id> least(n, (Id{1} << 60U) + team.rank() + 1);
    team.reduce(least.data(), n, MPI_MIN);
    EXPECT_THAT(least, testing::Each((Id{1} << 60U) + 1));
    const auto fail = [&] {
      team.together([&] {
        if (team.rank() == team.size() - 1) throw InputError("on the last");
        team.reduce(values.data(), n, MPI_SUM);
      });
    };
    EXPECT_EQ(messageOf(fail), "on the last");
  }
}

TEST(Failure, BadParameterOnOneRank) {
  const Application application(chain(10));
  const auto list = parameters({{"Partition/Seed", isLast() ? "-4" : "4"}});
  EXPECT_THAT(messageOf([&] { Solver(application.matrix(), list); }), HasSubstr("Partition/Seed"));
}

TEST(Failure, UnreadableFile) {
  const auto read = [] { world().together([] { readMatrix(world(), opening("no/such/file.mtx"), false); }); };
  EXPECT_THAT(messageOf(read), HasSubstr("no/such/file.mtx: cannot be opened"));
}

}  // namespace
}  // namespace Cimmino::detail
