#include <malloc.h>

#include <Trilinos_version.h>
#include <cstdlib>
#include <new>

#include "Support.hpp"

namespace {

struct {
  bool watching = false;
  long seen = 0;
  double room = 0;
} watch;

void release(void* memory) {
  watch.room += static_cast<double>(malloc_usable_size(memory));
  std::free(memory);
}

void* allocate(std::size_t size, std::size_t alignment) {
  constexpr std::size_t large = 16'000;
  // From version 14 on, Trilinos builds short strings in every call. Before that the count is exact.
  constexpr std::size_t label = TRILINOS_MAJOR_VERSION >= 14 ? 400 : 0;
  watch.seen += watch.watching && size > label ? 1 : 0;
  if (watch.watching && size >= large && static_cast<double>(size) > watch.room) throw std::bad_alloc();
  void* memory = nullptr;
  if (posix_memalign(&memory, std::max(alignment, sizeof(void*)), std::max<std::size_t>(size, 1)) != 0) {
    throw std::bad_alloc();
  }
  watch.room -= static_cast<double>(malloc_usable_size(memory));
  return memory;
}

}  // namespace

void* operator new(std::size_t size) { return allocate(size, alignof(std::max_align_t)); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, static_cast<std::size_t>(alignment));
}
// The standard library's calls the one above, but a sanitizer's would not.
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  try {
    return operator new(size);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

void operator delete(void* memory) noexcept { release(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { release(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { release(memory); }

namespace Cimmino::detail {

AllocationWatch::AllocationWatch(double room) { watch = {true, 0, room}; }
AllocationWatch::~AllocationWatch() { watch.watching = false; }
long AllocationWatch::seen() { return watch.seen; }

}  // namespace Cimmino::detail
