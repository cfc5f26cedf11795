#include "Cimmino/platform/HeapReserve.hpp"

#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#include <vector>

namespace Cimmino::detail {
namespace {

constexpr std::size_t megabytes(std::size_t n) { return n << 20; }

class Heap : public testing::Test {
  void SetUp() override {
    if (!HeapReserve(megabytes(8)).isHeld()) GTEST_SKIP() << "no reserve is made on this system";
  }
};

/// Too large for glibc to keep of its own accord.
long faultsOfLargeArray() {
  rusage before{}, after{};
  getrusage(RUSAGE_THREAD, &before);
  const std::vector<char> array(megabytes(80), 1);
  getrusage(RUSAGE_THREAD, &after);
  EXPECT_EQ(*static_cast<const volatile char*>(&array.back()), 1);
  return after.ru_minflt - before.ru_minflt;
}

TEST_F(Heap, FreedArraysAreUsedAgainWithoutFaults) {
  const HeapReserve reserve(megabytes(200));
  faultsOfLargeArray();
  EXPECT_LT(faultsOfLargeArray(), 20);
}

TEST_F(Heap, ShrinksAgainAfterwards) {
  const auto top = [] { return reinterpret_cast<std::uintptr_t>(sbrk(0)); };
  const std::uintptr_t before = top();
  {
    const HeapReserve reserve(megabytes(1500));
    EXPECT_GT(top(), before + megabytes(1000));
  }
  EXPECT_LT(top(), before + megabytes(8));
}

TEST_F(Heap, OneReserveAtATime) {
  {
    const HeapReserve outer(megabytes(40));
    EXPECT_FALSE(HeapReserve(megabytes(40)).isHeld());
    EXPECT_FALSE(HeapReserve(megabytes(40)).isHeld());
  }
  EXPECT_TRUE(HeapReserve(megabytes(40)).isHeld());
}

TEST_F(Heap, NoneUnderALimitOnAddressSpace) {
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    const rlimit limited{megabytes(1'000'000), RLIM_INFINITY};
    const rlimit unlimited{RLIM_INFINITY, RLIM_INFINITY};
    ASSERT_EQ(setrlimit(resource, &limited), 0);
    EXPECT_FALSE(HeapReserve(megabytes(40)).isHeld());
    ASSERT_EQ(setrlimit(resource, &unlimited), 0);
  }
}

}  // namespace
}  // namespace Cimmino::detail
