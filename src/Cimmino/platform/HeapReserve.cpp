#include "Cimmino/platform/HeapReserve.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <functional>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace Cimmino::detail {
namespace {

thread_local bool anyIsHeld = false;
/// A smaller block hardly holds a huge page.
constexpr std::size_t smallestPiece = std::size_t{4} << 20;

#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)

/// glibc serves no request of 32 MB by growing the heap.
constexpr std::size_t largestPiece = std::size_t{31} << 20;
constexpr std::size_t mostPieces = 512;
/// Too large for glibc's caches, in which a freed block would go on pinning the heap.
constexpr std::size_t pinBytes = 4096;

/// If so, the stretch could leave none for the mappings of MPI and the BLAS.
bool addressSpaceIsRationed() {
  static const bool strictOvercommit = std::ifstream("/proc/sys/vm/overcommit_memory").get() == '2';
  const auto isLimited = [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
  };
  return strictOvercommit || isLimited(RLIMIT_AS) || isLimited(RLIMIT_DATA);
}

/// Grows the heap by untouched pieces, and frees all but the start of the highest, which it returns.
void* stretchHeap(std::size_t bytes) {
  if (bytes < smallestPiece || addressSpaceIsRationed()) return nullptr;
  // Once a mapped block is freed, glibc takes blocks of that size from the heap, and lets the heap keep twice
  // as much free. So a small stretch is still there for the next call.
  void* volatile mapped = std::malloc(largestPiece);
  std::free(mapped);

  const std::size_t size = std::min(bytes, largestPiece);
  std::array<void*, mostPieces + 1> pieces{};
  for (std::size_t k = 0; k <= std::min(bytes / size, mostPieces); ++k) {
    pieces[k] = std::malloc(size);
    if (pieces[k] == nullptr) break;
    adviseHugePages(pieces[k], size);
  }
  std::sort(pieces.begin(), pieces.end(), std::greater<>());
  void* const pin = pieces[0] == nullptr ? nullptr : std::realloc(pieces[0], pinBytes);
  std::for_each(pieces.begin() + 1, pieces.end(), std::free);
  return pin;
}

#else

void* stretchHeap(std::size_t /*bytes*/) { return nullptr; }

#endif

}  // namespace

void adviseHugePages([[maybe_unused]] void* block, std::size_t bytes) {
  if (bytes < smallestPiece) return;
#ifdef MADV_HUGEPAGE
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(block) % sysconf(_SC_PAGESIZE);
  madvise(static_cast<char*>(block) - offset, bytes + offset, MADV_HUGEPAGE);
#endif
}

HeapReserve::HeapReserve(std::size_t bytes) : pin_(anyIsHeld ? nullptr : stretchHeap(bytes)) {
  if (isHeld()) anyIsHeld = true;
}

HeapReserve::~HeapReserve() {
  if (isHeld()) anyIsHeld = false;
  std::free(pin_);
}

void releaseFreeMemory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace Cimmino::detail
