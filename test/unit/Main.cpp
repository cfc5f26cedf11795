#include <gtest/gtest.h>
#include <mpi.h>

#include <Tpetra_Core.hpp>

int main(int argc, char** argv) {
  int rank = 0;
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  GTEST_FLAG_SET(brief, rank != 0);
  testing::InitGoogleTest(&argc, argv);
  int failed = RUN_ALL_TESTS();
  if (testing::UnitTest::GetInstance()->test_to_run_count() == 0) failed = 1;
  MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return failed;
}
