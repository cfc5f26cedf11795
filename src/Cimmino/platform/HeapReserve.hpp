#pragma once

#include <cstddef>

namespace Cimmino::detail {

/// While it lives, malloc has a stretch of free heap that is backed by huge pages and is not given back.
///
/// The set-up, METIS and MUMPS take and free many large arrays. Each is fresh memory otherwise, and in a
/// virtual machine its page faults can take half the set-up. The stretch is only address space until it is
/// used. No option of malloc is set, as those belong to the application and cannot be restored.
///
/// It does nothing inside another, in a build without glibc, or where address space is rationed. An allocator
/// that replaces glibc's gets the same requests, and may make nothing of them.
class HeapReserve {
 public:
  /// For work that is likely to use that many bytes.
  explicit HeapReserve(std::size_t bytes);
  ~HeapReserve();
  HeapReserve(const HeapReserve&) = delete;
  HeapReserve& operator=(const HeapReserve&) = delete;

  bool isHeld() const { return pin_ != nullptr; }

 private:
  void* pin_ = nullptr;  ///< A block above the stretch: the heap shrinks only from its top.
};

/// Gives the free pages of the heap back to the system.
void releaseFreeMemory();

/// Asks for huge pages under a large block of our own that has not been touched yet, which saves page faults.
void adviseHugePages(void* block, std::size_t bytes);

/// The same for a block that may stay partly unused. Only one so large that malloc maps it apart is advised,
/// as huge pages that linger in the heap would break a tight budget.
inline void adviseIfVeryLarge(void* block, std::size_t bytes) {
  constexpr std::size_t mappedApart = std::size_t{32} << 20U;
  if (bytes >= mappedApart) adviseHugePages(block, bytes);
}

/// `items.reserve(size)`, with that advice.
template <class Items>
void reserveLarge(Items& items, std::size_t size) {
  items.reserve(size);
  adviseIfVeryLarge(items.data(), size * sizeof *items.data());
}

}  // namespace Cimmino::detail
