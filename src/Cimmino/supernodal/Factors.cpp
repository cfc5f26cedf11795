#include "Cimmino/supernodal/Factors.hpp"

#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"

namespace Cimmino::detail {
namespace {

/// A row of the right-hand sides that are solved together fills at most a cache line.
constexpr int doublesTogether = 8;

/// In the place of `Lanes`, for complex values.
struct ComplexLane {
  using Value = std::complex<double>;
  static constexpr int size = 1;
  static Value& at(Value* p) { return *p; }
};

}  // namespace

template <class Scalar>
SupernodalFactors<Scalar>::SupernodalFactors(Supernodes tree, const std::vector<int>& columnAt,
                                             bool isSymmetric)
    : tree_(std::move(tree)), stacks_(tree_), isSymmetric_(isSymmetric), columnPlace_(tree_.place) {
  for (int i = 0; i < count(columnAt); ++i) columnPlace_[columnAt[i]] = tree_.place[i];
}

template <class Scalar>
double SupernodalFactors<Scalar>::heldBytes(std::size_t matrixEntries) const {
  const double frontRows = std::accumulate(tree_.rows.begin(), tree_.rows.end(), 0.0);
  constexpr double perFrontRow = 10, perFront = 28,
                   perRow = 20 + sizeof(Scalar) + doublesTogether * sizeof(double);
  return sizeof(Scalar) * (isSymmetric_ ? 1 : 2) * tree_.entries + perFrontRow * frontRows +
         perFront * tree_.size() + perRow * count(tree_.place) + sizeof(FrontMaps::Entry) * matrixEntries;
}

template <class Scalar>
double SupernodalFactors<Scalar>::passingBytes(std::size_t matrixEntries) const {
  // The maps are made from a copy of themselves in another order.
  return std::max(sizeof(Scalar) * Multifrontal<Scalar>::workspace(stacks_),
                  sizeof(FrontMaps::Entry) * matrixEntries) +
         sizeof(Scalar*) * tree_.size();
}

template <class Scalar>
const Pivots<Scalar>& SupernodalFactors<Scalar>::factor(const MatrixView& matrix, const double* imaginary,
                                                        double threshold) {
  if (maps_.rowStart.empty()) maps_ = FrontMaps(tree_, matrix, columnPlace_, isSymmetric_);
  lower_.reserve(maps_.stripEntries);
  if (!isSymmetric_) upper_.reserve(maps_.stripEntries);
  pivots_ = {threshold, threshold > 0, std::move(pivots_.inverse), {}, std::move(pivots_.rowAt)};
  pivots_.inverse.resize(matrix.rows);
  pivots_.rowAt.resize(matrix.rows);
  std::iota(pivots_.rowAt.begin(), pivots_.rowAt.end(), 0);

  Multifrontal<Scalar> fronts(tree_, stacks_, maps_, isSymmetric_, matrix.value, imaginary);
  const FlushDenormals mode;
  withNativeLanes(
      [&](auto lanes) { fronts.template run<decltype(lanes)>(pivots_, lower_.data(), upper_.data()); });
  if (pivots_.hasMoved) followPivots();
  return pivots_;
}

/// A front has swapped its own rows of L. Its descendants had been stored by then, so their rows get new
/// numbers.
template <class Scalar>
void SupernodalFactors<Scalar>::followPivots() {
  const std::vector<int> moved = inverted(pivots_.rowAt);
  movedRows_ = maps_.rows;
  for (int s = 0; s < tree_.size(); ++s) {
    for (std::uint32_t k = maps_.rowStart[s] + tree_.pivots(s); k < maps_.rowStart[s + 1]; ++k)
      movedRows_[k] = moved[movedRows_[k]];
  }
  movedPlace_ = tree_.place;
  for (int& place : movedPlace_) place = moved[place];
}

template <class Scalar>
void SupernodalFactors<Scalar>::reserve(int width) {
  int together = 1;
  while (together < std::min(width, doublesTogether / partsOf<Scalar>)) together *= 2;
  work_.reserve(together * tree_.place.size());
}

template <class Scalar>
void SupernodalFactors<Scalar>::solve(const RightHandSides<Scalar>& sides, bool transposed) {
  reserve(sides.width);
  constexpr int most = doublesTogether / partsOf<Scalar>;
  for (int first = 0; first < sides.width; first += most) {
    const RightHandSides<Scalar> some{sides.values + first * sides.column,
                                      std::min(most, sides.width - first), sides.row, sides.column};
    withNativeLanes([&](auto lanes) {
      const auto solveAs = [&](auto together) {
        if constexpr (partsOf<Scalar> == 2) {
          solveSome<ComplexLane, together>(some, transposed);
        } else {
          constexpr int size = std::min<int>(together, decltype(lanes)::size);
          solveSome<Lanes<size>, together / size>(some, transposed);
        }
      };
      if (some.width == 1) return solveAs(std::integral_constant<int, 1>());
      if (some.width == 2) return solveAs(std::integral_constant<int, 2>());
      if (some.width <= 4) return solveAs(std::integral_constant<int, 4>());
      solveAs(std::integral_constant<int, most>());
    });
  }
}

template <class Scalar>
template <class L, int N>
void SupernodalFactors<Scalar>::solveSome(const RightHandSides<Scalar>& sides, bool transposed) const {
  struct Side {
    Triangle<Scalar> triangle;
    const int* place;
  };
  const Side ofRows{
      {maps_.strips, (pivots_.hasMoved ? movedRows_ : maps_.rows).data(), lower_.data(), maps_.stripEntries},
      (pivots_.hasMoved ? movedPlace_ : tree_.place).data()};
  const Side ofColumns =
      isSymmetric_
          ? ofRows
          : Side{{maps_.strips, maps_.rows.data(), upper_.data(), maps_.stripEntries}, columnPlace_.data()};
  const Side& in = transposed ? ofColumns : ofRows;
  const Side& out = transposed ? ofRows : ofColumns;

  constexpr std::ptrdiff_t together = N * L::size;
  const int n = count(tree_.place);
  const bool isPanel = sides.column == 1 && sides.width == together;
  Scalar* __restrict x = work_.data();
  for (int i = 0; i < n; ++i) {
    Scalar* row = x + in.place[i] * together;
    const Scalar* given = sides.values + i * sides.row;
    if (isPanel) std::copy_n(given, together, row);
    for (int j = 0; j < together && !isPanel; ++j)
      row[j] = j < sides.width ? given[j * sides.column] : Scalar{};
  }
  in.triangle.template forward<L, N>(pivots_.inverse.data(), x);
  for (const auto& pair : pivots_.pairs) {
    for (Scalar *y = x + pair.place * together, *end = y + together; y < end; ++y) {
      const Scalar first = times(pair.first, y[0]) + times(pair.mixed, y[together]);
      y[together] = times(pair.mixed, y[0]) + times(pair.second, y[together]);
      y[0] = first;
    }
  }
  out.triangle.template backward<L, N>(n, x);
  for (int i = 0; i < n; ++i) {
    const Scalar* row = x + out.place[i] * together;
    Scalar* found = sides.values + i * sides.row;
    if (isPanel) std::copy_n(row, together, found);
    for (int j = 0; j < together && j < sides.width && !isPanel; ++j) found[j * sides.column] = row[j];
  }
}

template class SupernodalFactors<double>;
template class SupernodalFactors<std::complex<double>>;

}  // namespace Cimmino::detail
