#include "Cimmino/accuracy/Singularity.hpp"

#include <cmath>

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

// The tests of the structure: dependent rows that show without a factorization.

constexpr double rounding = 1e-14;

bool hasFullDiagonal(const Matrix& b) {
  int found = 0;
  for (int i = 0; i < b.rows().local(); ++i) {
    b.local().forRow(i, [&](int c, double value) { found += c == i && value != 0 ? 1 : 0; });
  }
  return !b.team().any(found < b.rows().local() || b.rows().local() != b.columns().local());
}

/// Whether a row is empty, or a multiple of another. Rows have unit length. In a square matrix it looks only
/// if some row lacks a diagonal entry.
bool hasRepeatedRows(const Matrix& b) {
  if (hasFullDiagonal(b)) return false;
  // Multiples have the same pattern, and the same products with two random vectors, up to sign and rounding.
  const Team& team = b.team();
  const std::vector<Id> ids = b.columnIds();
  std::vector<std::vector<std::uint64_t>> outgoing(team.size());
  std::vector<std::pair<float, float>> probes(ids.size());
  std::transform(ids.begin(), ids.end(), probes.begin(),
                 [](Id id) { return std::pair<float, float>(noise(0, id), noise(1, id)); });
  bool hasEmptyRow = false;
  for (int i = 0; i < b.rows().local(); ++i) {
    std::pair sums{0.0, 0.0};
    std::uint64_t pattern = 0;
    b.local().forRow(i, probes.data(), [&](int c, double value) {
      pattern += value != 0 ? mix(ids[c] + 1) : 0;
      sums.first += value * probes[c].first;
      sums.second += value * probes[c].second;
    });
    hasEmptyRow = hasEmptyRow || (sums.first == 0 && sums.second == 0);
    const auto digits = [](double sum) {
      return static_cast<std::uint64_t>(std::llround(std::abs(sum) * 0x1p36));
    };
    const std::uint64_t key = mix(mix(digits(sums.first)) + digits(sums.second)) + pattern;
    outgoing[key % team.size()].push_back(key);
  }
  std::vector<std::uint64_t> keys = team.route(std::move(outgoing)).items;
  std::sort(keys.begin(), keys.end());
  return team.any(hasEmptyRow || std::adjacent_find(keys.begin(), keys.end()) != keys.end());
}

/// For `B = Dr A Dc`: whether some rows of A sum to zero and touch no others, as those of a piece of mesh do
/// that no boundary condition holds. It may miss one where the rest takes very many passes to reach.
bool hasFloatingPiece(const Matrix& b, const std::vector<double>& dc) {
  const int rows = b.rows().local();
  if (b.team().any(rows != b.columns().local())) return false;
  std::vector<double> ones(dc.size());  // In B's variables.
  std::transform(dc.begin(), dc.end(), ones.begin(), [](double factor) { return 1 / factor; });
  b.fillGhosts(ones);
  std::vector<int> isHeld(b.localColumns());
  std::vector<int> loose;
  const auto touchesHeld = [&](int i) {
    const auto first = b.local().index.begin();
    for (std::size_t k = b.local().start[i]; k < b.local().start[i + 1]; ++k) {
      if (isHeld[first[k]] != 0 && b.local().value[k] != 0) return true;
    }
    return false;
  };
  for (int i = 0; i < rows; ++i) {
    double sum = 0;
    double size = 0;
    if (!touchesHeld(i)) {
      b.local().forRow(i, [&](int c, double value) {
        sum += value * ones[c];
        size += std::abs(value * ones[c]);
      });
      if (std::abs(sum) <= rounding * size) loose.push_back(i);
    }
    isHeld[i] = loose.empty() || loose.back() != i ? 1 : 0;
  }
  constexpr int mostPasses = 30;
  for (int pass = 0; pass < mostPasses && b.team().any(!loose.empty()); ++pass) {
    b.fillGhosts(isHeld);
    std::vector<int> left;
    for (auto i = loose.rbegin(); i != loose.rend(); ++i) {
      isHeld[*i] = touchesHeld(*i) ? 1 : 0;
      if (isHeld[*i] == 0) left.push_back(*i);
    }
    if (!b.team().any(left.size() < loose.size())) return true;
    loose = std::move(left);
  }
  return false;
}

/// Whether the rows of `Dr^-1 B` add up to zero.
bool rowsCancel(const Matrix& b, const std::vector<double>& dr) {
  std::vector<double> sum(b.localColumns()), size(b.localColumns());
  for (int i = 0; i < b.rows().local(); ++i) {
    b.local().forRow(i, [&](int c, double value) {
      sum[c] += std::abs(value) > rounding ? value / dr[i] : 0;
      size[c] += std::abs(value) / dr[i];
    });
  }
  b.combineGhosts(sum, add);
  b.combineGhosts(size, add);
  return !b.team().any(!std::equal(sum.begin(), sum.end(), size.begin(),
                                   [](double s, double of) { return std::abs(s) <= rounding * of; }));
}

}  // namespace

double distanceOfTiedRows(const Matrix& b) {
  constexpr double tiny = 1e-4;
  struct Row {
    std::uint64_t largeColumns = 0;  ///< A hash.
    double first = 0, second = 0;    ///< Products with two random vectors.
    double tinySquares = 0;
  };
  const Team& team = b.team();
  std::vector<std::vector<Row>> outgoing(team.size());
  for (int i = 0; i < b.rows().local(); ++i) {
    Row row;
    b.local().forRow(i, [&](int /*column*/, double value) {
      row.tinySquares += std::abs(value) < tiny ? value * value : 0;
    });
    if (row.tinySquares < rounding * rounding / 100) continue;
    b.local().forRow(i, [&](int c, double value) {
      if (std::abs(value) < tiny) return;
      row.largeColumns += mix(b.columnId(c) + 1);
      row.first += value * noise(0, b.columnId(c));
      row.second += value * noise(1, b.columnId(c));
    });
    row.first = std::abs(row.first);
    row.second = std::abs(row.second);
    outgoing[row.largeColumns % team.size()].push_back(row);
  }
  std::vector<Row> rows = team.route(std::move(outgoing)).items;
  std::sort(rows.begin(), rows.end(), [](const Row& p, const Row& q) {
    return std::pair(p.largeColumns, p.first) < std::pair(q.largeColumns, q.first);
  });
  double least = 1;
  for (int k = 1; k < count(rows); ++k) {
    const Row &p = rows[k - 1], &q = rows[k];
    const double apart = std::hypot(p.first - q.first, p.second - q.second);
    if (p.largeColumns == q.largeColumns && apart < tiny)
      least = std::min(least, apart + std::sqrt(p.tinySquares + q.tinySquares));
  }
  return team.min(least);
}

void Singularity::recordSetUp(const Verdict& verdict, const Traits& traits) {
  setUpMetDependentRows_ = setUpMetDependentRows_ || verdict.hasNullSpace;
  dependentRow_ = std::max(dependentRow_, verdict.row);
  triedInverseNorm_ = traits.isDirect && verdict.isTried ? std::optional(verdict.inverseNorm) : std::nullopt;
}

bool Singularity::recordSearch(Remainder& remainder, const FittingMaps& maps, bool isSuspected) {
  for (int seed = -1; seed > -3 && isSuspected && search_ != FullRank && remainder.showsFullRank(); --seed)
    remainder = remainderOfNoise(maps, seed);
  search_ = remainder.isNullVector() ? NullVector : remainder.showsFullRank() ? FullRank : Undecided;
  return search_ == Undecided ? isSuspected : isSingular();
}

bool Singularity::isSingular() const {
  if (search_ == NullVector || search_ == FullRank)
    return search_ == NullVector || (goal_ == Goal::LeastSquares && hasEmptyColumn_);
  return isSuspected();
}

bool Singularity::isSuspected() const {
  constexpr double modest = 1e6;
  if (setUpMetDependentRows_ || (goal_ == Goal::LeastSquares && hasEmptyColumn_)) return true;
  return triedInverseNorm_.value_or(modest) >= modest && showsInStructure();
}

bool Singularity::isExact() const {
  // Factors that passed their trial solve show that rounding only made the structure look singular.
  const bool isRefuted = triedInverseNorm_ && !setUpMetDependentRows_ && goal_ == Goal::Solution;
  return search_ == NullVector || (!isRefuted && showsInStructure());
}

bool Singularity::showsInStructure() const {
  if (!showsInStructure_) {
    showsInStructure_ = hasRepeatedRows(scaled_) ||
                        (goal_ == Goal::Solution && hasFloatingPiece(scaled_, scaling_.columns)) ||
                        (goal_ == Goal::LeastSquares && rowsCancel(scaled_, scaling_.rows));
  }
  return *showsInStructure_;
}

}  // namespace Cimmino::detail
