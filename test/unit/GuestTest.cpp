// The library inside someone else's process.

#include <cimmino.h>
#include <malloc.h>
#include <unistd.h>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <thread>

#include "Cimmino/direct/MumpsCodes.hpp"
#include "Cimmino/parallel/NodeShare.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

TEST(Guest, SignalHandlersKeepTheirFlags) {
  struct sigaction mine {
  }, before{}, after{};
  mine.sa_sigaction = [](int, siginfo_t*, void*) {};
  mine.sa_flags = SA_SIGINFO | SA_RESTART;
  for (const int signal : {SIGTERM, SIGABRT}) {
    sigaction(signal, &mine, &before);
    expectSolves(Application(randomSparse(200, 1)), withBlocks(4));
    sigaction(signal, &before, &after);
    EXPECT_EQ(after.sa_sigaction, mine.sa_sigaction);
    EXPECT_EQ(after.sa_flags & (SA_SIGINFO | SA_RESTART | SA_RESETHAND), mine.sa_flags);
  }
}

TEST(Guest, LimitsComeFromTheProcessesOwnCgroup) {
  const std::filesystem::path root =
      std::filesystem::temp_directory_path() / text("cimmino-cgroup-", getpid());
  const auto put = [&](const std::string& path, const char* content) {
    std::filesystem::create_directories((root / path).parent_path());
    std::ofstream(root / path) << content;
  };
  put("proc/self/cgroup", "0::/job/step\n");
  put("sys/fs/cgroup/job/memory.max", "104857600\n");
  put("sys/fs/cgroup/job/step/memory.max", "max\n");
  put("sys/fs/cgroup/job/step/cpu.max", "50000 100000\n");
  put("sys/fs/cgroup/other/memory.max", "1048576\n");
  EXPECT_EQ(allowanceOfProcess(root).megabytes, 100);
  EXPECT_EQ(allowanceOfProcess(root).cores, 0.5);
  put("proc/self/cgroup", "4:memory:/slurm/job\n");
  put("sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "52428800\n");
  EXPECT_EQ(allowanceOfProcess(root).megabytes, 50);
  put("proc/self/cgroup", "3:cpu,cpuacct:/job\n");
  put("sys/fs/cgroup/cpuacct,cpu/job/cpu.cfs_quota_us", "25000\n");
  put("sys/fs/cgroup/cpuacct,cpu/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(allowanceOfProcess(root).cores, 0.25);
  EXPECT_EQ(usableCores(root), 1);
  std::filesystem::remove_all(root);
}

TEST(Guest, SolversOnSubcommunicatorsShareTheNode) {
  EXPECT_DOUBLE_EQ(shareOfNode(Team(MPI_COMM_SELF)).megabytes,
                   allowanceOfProcess().megabytes / world().size());
}

TEST(Guest, TheHeapIsLeftAloneByDefault) {
  const Application application(chain(3000));
  Solver solver(application.matrix());
  malloc_trim(0);
  const std::size_t before = mallinfo2().arena;
  solver.setMonitor([&](const Progress& now) {
    EXPECT_TRUE(now.phase != "scale" || mallinfo2().arena < before + 1'000'000);
    return true;
  });
  solver.compute();
}

TEST(Guest, TwoThreadsUseACHandleEach) {
  const auto solveOften = [](int n) {
    std::vector<std::int32_t> start{0}, column;
    std::vector<double> value;
    for (int i = 0; i < n; ++i) {
      column.insert(column.end(), {i, (i + 1) % n, (i + 17) % n});
      value.insert(value.end(), {4, -1, -2});
      start.push_back(count(column));
    }
    for (int repeat = 0; repeat < 20; ++repeat) {
      cimmino_solver* solver = nullptr;
      std::vector<double> b(n, 1), x(n);
      cimmino_create(MPI_COMM_SELF, &solver);
      cimmino_set_number(solver, "Partition/Number of Blocks", 1 + repeat % 3);
      cimmino_set_matrix(solver, n, n, start.data(), column.data(), value.data(), 0);
      EXPECT_EQ(cimmino_solve(solver, 1, b.data(), x.data(), nullptr), CIMMINO_SUCCESS);
      EXPECT_NEAR(x[n / 2], 1, 1e-6);
      cimmino_destroy(solver);
    }
  };
  std::thread other(solveOften, 300);
  solveOften(500);
  other.join();
}

TEST(Guest, MumpsErrorsAreToldApart) {
  EXPECT_TRUE(isShortOfWorkspace(-14) && isShortOfWorkspace(-15));
  EXPECT_THAT(messageOf<Error>([] { throwIfMumpsFailed("analysis", -53, 0); }),
              testing::Not(HasSubstr("32-bit")));
  EXPECT_THAT(messageOf<Error>([] { throwIfMumpsFailed("analysis", -51, 0); }), HasSubstr("32-bit"));
}

}  // namespace
}  // namespace Cimmino::detail
