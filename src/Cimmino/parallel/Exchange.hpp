#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "Cimmino/parallel/Layout.hpp"

namespace Cimmino::detail {

/// Moves values between their owners in a `Layout` and the ranks that want them.
///
/// It does the work of a `Tpetra::Import`, on plain arrays with `width` values to an ID. The owners follow
/// from the layout, so the plan takes one round of messages. Its buffers persist: an import or export talks
/// to the plan's neighbours only, and after `reserve` it allocates nothing.
class Exchange {
 public:
  /// `wanted` may hold IDs of any rank. It may repeat one only if `exportTo` is never called.
  Exchange(const Layout& owners, const std::vector<Id>& wanted);

  void reserve(std::size_t bytesPerId) const;

  /// `wanted[i]` becomes the owner's value.
  template <class T>
  void importFrom(const T* owned, T* wanted, std::size_t width = 1) const {
    reserve(width * sizeof(T));
    T* shared = reinterpret_cast<T*>(sharedBuffer_.data());
    const T* remote = reinterpret_cast<const T*>(remoteBuffer_.data());
    for (std::size_t k = 0; k < shared_.size(); ++k) {
      copyValues(owned + shared_[k] * width, width, shared + k * width);
    }
    transfer(borrowers_, sharedBuffer_, owners_, remoteBuffer_, width * sizeof(T));
    for (const auto& [at, from] : local_) copyValues(owned + from * width, width, wanted + at * width);
    for (const auto& [at, from] : remote_) copyValues(remote + from * width, width, wanted + at * width);
  }

  /// Each owner's value becomes `combine(value, wanted[i])`, for every rank that wants it.
  template <class T, class Combine>
  void exportTo(const T* wanted, T* owned, Combine combine, std::size_t width = 1) const {
    reserve(width * sizeof(T));
    T* remote = reinterpret_cast<T*>(remoteBuffer_.data());
    const T* shared = reinterpret_cast<const T*>(sharedBuffer_.data());
    const auto merge = [&](const T* from, T* into) {
      std::transform(into, into + width, from, into, combine);
    };
    for (const auto& [at, to] : remote_) copyValues(wanted + at * width, width, remote + to * width);
    transfer(owners_, remoteBuffer_, borrowers_, sharedBuffer_, width * sizeof(T));
    for (const auto& [at, to] : local_) merge(wanted + at * width, owned + to * width);
    for (std::size_t k = 0; k < shared_.size(); ++k) merge(shared + k * width, owned + shared_[k] * width);
  }

  /// What this rank sends in one import and one export together.
  int messages() const { return count(owners_) + count(borrowers_); }
  Id volume() const { return count(shared_) + static_cast<Id>(remoteCount_); }

 private:
  /// A call of `memmove` would cost far more than the copy of a single value.
  template <class T>
  static void copyValues(const T* from, std::size_t width, T* to) {
    if (width == 1) {
      *to = *from;
    } else {
      std::copy_n(from, width, to);
    }
  }

  struct Neighbour {
    int rank;
    int ids;
  };

  void transfer(const std::vector<Neighbour>& to, const std::vector<char>& out,
                const std::vector<Neighbour>& from, std::vector<char>& in, std::size_t bytesPerId) const;

  Team team_;
  std::vector<std::pair<int, int>> local_;   ///< (place in `wanted`, local number)
  std::vector<std::pair<int, int>> remote_;  ///< (place in `wanted`, place in the remote buffer)
  std::vector<int> shared_;                  ///< Local numbers that others want, by borrower.
  std::size_t remoteCount_ = 0;
  std::vector<Neighbour> owners_, borrowers_;
  mutable std::vector<char> sharedBuffer_, remoteBuffer_;
  mutable std::vector<MPI_Request> requests_;
};

/// The owners' values for any IDs, where they are wanted only once. Collective.
template <class T>
std::vector<T> lookUp(const Layout& owners, const std::vector<T>& owned, const std::vector<Id>& ids) {
  std::vector<T> values(ids.size());
  Exchange(owners, ids).importFrom(owned.data(), values.data());
  return values;
}

/// Ways for `Exchange::exportTo` to combine.
constexpr auto add = [](auto a, auto b) { return a + b; };
constexpr auto larger = [](auto a, auto b) { return std::max(a, b); };
constexpr auto smaller = [](auto a, auto b) { return std::min(a, b); };
constexpr auto replace = [](auto /*old*/, auto value) { return value; };

}  // namespace Cimmino::detail
