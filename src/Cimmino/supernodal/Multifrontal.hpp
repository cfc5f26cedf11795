#pragma once

#include <array>
#include <memory>

#include "Cimmino/linalg/Aligned.hpp"
#include "Cimmino/supernodal/Front.hpp"
#include "Cimmino/supernodal/FrontMaps.hpp"

namespace Cimmino::detail {

/// Values that start on a cache line, and are not initialized.
template <class Scalar>
class AlignedValues {
 public:
  /// Loses the values if it must grow.
  void reserve(std::size_t size) {
    if (size <= capacity_) return;
    capacity_ = 0;
    values_.reset();
    values_.reset(allocateAligned<Scalar>(size));
    capacity_ = size;
  }
  Scalar* data() const { return values_.get(); }

 private:
  struct Release {
    void operator()(Scalar* values) const { releaseAligned(values); }
  };

  std::unique_ptr<Scalar, Release> values_;
  std::size_t capacity_ = 0;
};

/// One numerical factorization, by the multifrontal method.
template <class Scalar>
class Multifrontal {
 public:
  /// The values that it takes while it runs.
  static std::size_t workspace(const FrontStacks& stacks) {
    constexpr int columns =
        Front<Lanes<2>, Scalar>::blockWidth + 2;  // For a pair, and for reading past the end.
    return stacks.first + stacks.second + columns * FrontStacks::leadingDimension(stacks.largestFront);
  }

  /// `imaginary` is null for real values.
  Multifrontal(const Supernodes& tree, const FrontStacks& stacks, const FrontMaps& maps, bool isSymmetric,
               const double* real, const double* imaginary)
      : tree_(tree),
        stacks_(stacks),
        maps_(maps),
        isSymmetric_(isSymmetric),
        real_(real),
        imaginary_(imaginary),
        frontOf_(tree.size()) {
    memory_.reserve(workspace(stacks));
    top_ = {memory_.data(), memory_.data() + stacks.first};
    block_ = top_[1] + stacks.second;
    std::fill(block_, memory_.data() + workspace(stacks), Scalar{});
  }

  /// Writes the strips of L, and for an unsymmetric matrix those of U's transpose.
  template <class L>
  void run(Pivots<Scalar>& pivots, Scalar* lower, Scalar* upper) {
    for (int s = 0; s < tree_.size(); ++s) {
      const int rows = tree_.rows[s];
      const std::ptrdiff_t leading = FrontStacks::leadingDimension(rows);
      Front<L, Scalar> front{open(s),         block_,         leading,      rows,
                             tree_.pivots(s), tree_.first[s], isSymmetric_, pivots};
      for (int first = 0, end = 0; first < front.pivots; first = end) {
        end = front.eliminateFrom(first);
        const Scalar* inverse = pivots.inverse.data() + front.firstPlace + first;
        if (!isSymmetric_)
          upper = storeStrips(block_ + first, leading, rows - first, end - first, inverse, upper);
      }
      lower = storeStrips<Scalar>(front.values, leading, rows, front.pivots, nullptr, lower);
      if (tree_.parent[s] != EliminationTree::none) addToParent(s, front.values);
      top_[stacks_.isOnSecond[s] ? 1 : 0] = front.values;
    }
  }

 private:
  /// The front, which starts with the matrix's own entries when it is first asked for.
  Scalar* open(int s) {
    if (frontOf_[s] != nullptr) return frontOf_[s];
    const int rows = tree_.rows[s];
    const std::ptrdiff_t leading = FrontStacks::leadingDimension(rows);
    Scalar*& top = top_[stacks_.isOnSecond[s] ? 1 : 0];
    Scalar* front = frontOf_[s] = std::exchange(top, top + leading * rows);
    constexpr int together = 32;  // Columns that are cleared at once.
    for (int j = 0; j < rows; j += together) {
      const int end = std::min(rows, j + together);
      if (j == 0 || !isSymmetric_) std::fill(front + j * leading, front + end * leading, Scalar{});
      for (int c = j; c < end && j > 0 && isSymmetric_; ++c)
        std::fill_n(front + c * leading + j, leading - j, Scalar{});
    }
    for (std::uint32_t k = maps_.entryStart[s], end = maps_.entryStart[s + 1]; k < end; ++k) {
      const FrontMaps::Entry entry = maps_.entries[k];
      Scalar& value = front[entry.row + entry.column * leading];
      value += real_[entry.source];
      if constexpr (partsOf<Scalar> == 2) value.imag(value.imag() + imaginary_[entry.source]);
    }
    return front;
  }

  void addToParent(int s, const Scalar* __restrict front) {
    const int rows = tree_.rows[s], pivots = tree_.pivots(s);
    const std::ptrdiff_t leading = FrontStacks::leadingDimension(rows);
    const std::ptrdiff_t above = FrontStacks::leadingDimension(tree_.rows[tree_.parent[s]]);
    Scalar* parent = open(tree_.parent[s]);
    const std::uint16_t* to = maps_.inParent.data() + maps_.rowStart[s];
    // Columns go in pairs, which halves the loops and the reads of the map.
    int j = pivots;
    for (; j + 1 < rows; j += 2) {
      const Scalar* x = front + j * leading;
      Scalar* __restrict y = parent + to[j] * above;
      Scalar* __restrict z = parent + to[j + 1] * above;
      for (int i = isSymmetric_ ? j : pivots; i < rows; ++i) {
        y[to[i]] += x[i];
        z[to[i]] += x[i + leading];
      }
    }
    for (int i = isSymmetric_ ? j : pivots; i < rows && j < rows; ++i)
      parent[to[i] + to[j] * above] += front[i + j * leading];
  }

  const Supernodes& tree_;
  const FrontStacks& stacks_;
  const FrontMaps& maps_;
  bool isSymmetric_;
  const double *real_, *imaginary_;
  std::vector<Scalar*> frontOf_;
  AlignedValues<Scalar> memory_;
  std::array<Scalar*, 2> top_{};
  Scalar* block_ = nullptr;
};

}  // namespace Cimmino::detail
