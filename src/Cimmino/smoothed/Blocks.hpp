#pragma once

#include <algorithm>
#include <vector>

#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// The most rows or columns that a block may have.
constexpr int mostInBlock = 12;

/// One sparse row of small dense blocks, each of which is stored by rows.
template <class T>
struct BlockRow {
  int length;
  const int* index;
  const T* value;
};

/// Such rows in single precision.
struct FloatBlocks {
  int height = 1, width = 1;  ///< Of a block.
  std::vector<std::size_t> start{0};
  std::vector<int> index{};
  std::vector<float> value{};

  int rows() const { return count(start) - 1; }
  BlockRow<float> row(int i) const {
    return {static_cast<int>(start[i + 1] - start[i]), index.data() + start[i],
            value.data() + start[i] * height * width};
  }
  void reserve(std::size_t blocks) {
    reserveLarge(index, blocks);
    reserveLarge(value, blocks * height * width);
  }
  template <class Area>
  void append(int column, const double* block, Area area) {
    index.push_back(column);
    for (int k = 0; k < area; ++k) value.push_back(static_cast<float>(block[k]));
  }
  void endRow() { start.push_back(index.size()); }
};

template <int N>
using Fixed = std::integral_constant<int, N>;

/// Calls `kernel(size)`. The usual sizes are passed as constants, so that the loops over them unroll.
template <class Kernel>
void withSize(int size, const Kernel& kernel) {
  switch (size) {
    case 1: return kernel(Fixed<1>());
    case 2: return kernel(Fixed<2>());
    case 3: return kernel(Fixed<3>());
    case 6: return kernel(Fixed<6>());
    default: return kernel(size);
  }
}

/// The same for `kernel(height, width)`. The oblong shapes are those of rigid bodies in a plane and in space.
template <class Kernel>
void withShape(int height, int width, const Kernel& kernel) {
  if (height == width) return withSize(height, [&](auto size) { kernel(size, size); });
  if (height == 2 && width == 3) return kernel(Fixed<2>(), Fixed<3>());
  if (height == 3 && width == 6) return kernel(Fixed<3>(), Fixed<6>());
  kernel(height, width);
}

/// The most columns that a cycle takes at once. They stand side by side, as in a `Panel`.
constexpr int mostColumns = 2;

/// Calls `kernel(vectors...)`, with the values of each unknown in one or two columns as one item.
template <class Kernel, class... Doubles>
void withColumns(int columns, const Kernel& kernel, Doubles*... vectors) {
  using Pair __attribute__((vector_size(mostColumns * sizeof(double)))) = double;
  if (columns == 1) return kernel(vectors...);
  kernel(reinterpret_cast<std::conditional_t<std::is_const_v<Doubles>, const Pair, Pair>*>(vectors)...);
}

/// `C += A B`, for blocks of m by k and k by n.
template <class A, class B, class C, class M, class K, class N>
void addBlockProduct(const A* __restrict a, const B* __restrict b, M m, K k, N n, C* __restrict c) {
  for (int i = 0; i < m; ++i) {
    for (int l = 0; l < k; ++l) {
      const auto factor = a[i * k + l] * 1.0;
      for (int j = 0; j < n; ++j) c[i * n + j] += factor * b[l * n + j];
    }
  }
}

/// `C += A^T B`, for blocks of k by m and k by n.
template <class A, class B, class M, class K, class N>
void addTransposedBlockProduct(const A* __restrict a, const B* __restrict b, M m, K k, N n,
                               double* __restrict c) {
  for (int i = 0; i < m; ++i) {
    for (int l = 0; l < k; ++l) {
      const double factor = a[l * m + i];
      for (int j = 0; j < n; ++j) c[i * n + j] += factor * b[l * n + j];
    }
  }
}

template <class Area>
double squaresOf(const double* block, Area area) {
  double sum = 0;
  for (int k = 0; k < area; ++k) sum += block[k] * block[k];
  return sum;
}

/// A row of blocks that is being summed. Its blocks stand in the order in which they first came.
class BlockSums {
 public:
  BlockSums(int columns, int area) : area_(area), slot_(columns, -1), index_(columns) {}

  /// The block in that column, which is zero if it is new. The next call may move it.
  template <class Area>
  double* at(int column, Area area) {
    int& slot = slot_[column];
    if (slot < 0) {
      index_[slot = length_++] = column;
      if (length_ > room_) value_.resize(static_cast<std::size_t>(room_ = 2 * length_) * area);
    }
    return value_.data() + static_cast<std::size_t>(slot) * area;
  }
  /// Its place in the row, or -1.
  int slotOf(int column) const { return slot_[column]; }
  BlockRow<double> row() const { return {length_, index_.data(), value_.data()}; }
  void clear() {
    for (int k = 0; k < length_; ++k) slot_[index_[k]] = -1;
    std::fill_n(value_.begin(), static_cast<std::size_t>(length_) * area_, 0.0);
    length_ = 0;
  }

 private:
  int area_;
  int length_ = 0, room_ = 0;
  std::vector<int> slot_, index_;
  std::vector<double> value_;
};

}  // namespace Cimmino::detail
