#include <cstdlib>
#include <new>

#include "Support.hpp"

namespace {

struct {
  bool watching = false;
  long seen = 0;
  long failing = 0;
  std::size_t large = 0;
} watch;

void* allocate(std::size_t size, std::size_t alignment) {
  if (watch.watching && size >= watch.large && ++watch.seen == watch.failing) throw std::bad_alloc();
  void* memory = nullptr;
  if (posix_memalign(&memory, std::max(alignment, sizeof(void*)), std::max<std::size_t>(size, 1)) != 0) throw std::bad_alloc();
  return memory;
}

}  // namespace

void* operator new(std::size_t size) { return allocate(size, alignof(std::max_align_t)); }
void* operator new(std::size_t size, std::align_val_t alignment) { return allocate(size, static_cast<std::size_t>(alignment)); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }

namespace Cimmino::detail {

AllocationWatch::AllocationWatch(long failing, std::size_t large) { watch = {true, 0, failing, large}; }
AllocationWatch::~AllocationWatch() { watch.watching = false; }
long AllocationWatch::seen() { return watch.seen; }

}  // namespace Cimmino::detail
