#include "Cimmino/accuracy/Structure.hpp"

#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/partition/Clustering.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr double rounding = 1e-14;

bool hasFullDiagonal(const Matrix& b) {
  const std::vector<double> diagonal = b.diagonal();
  return !b.team().any(b.rows().local() != b.columns().local() ||
                       std::count(diagonal.begin(), diagonal.end(), 0.0) > 0);
}

/// Looks for a piece of a square matrix that floats. A row or a column is *held* if its sum is not zero, and
/// the entries pass that on.
class Pieces {
 public:
  /// Sums up to the share `small` of their terms count as zero, and B's entries up to `weak` as none.
  Pieces(const Matrix& b, const Scaling& scaling, double small, double weak, int mostPasses)
      : b_(b),
        weak_(weak),
        mostPasses_(mostPasses),
        rowIsHeld_(b.rows().local()),
        columnIsHeld_(b.localColumns()) {
    std::vector<double> ones(scaling.columns.size());  // In B's variables.
    std::transform(scaling.columns.begin(), scaling.columns.end(), ones.begin(),
                   [](double factor) { return 1 / factor; });
    b.fillGhosts(ones);
    std::vector<Sum> ofColumn(b.localColumns());
    for (int i = 0; i < b.rows().local(); ++i) {
      Sum ofRow;
      b.local().forRow(i, [&, unscale = 1 / scaling.rows[i]](int c, double value) {
        ofRow.add(value * ones[c]);
        ofColumn[c].add(value * unscale);
      });
      rowIsHeld_[i] = ofRow.exceeds(small) ? 1 : 0;
    }
    b.combineGhosts(ofColumn, [](Sum p, Sum q) { return Sum{p.value + q.value, p.size + q.size}; });
    for (int c = 0; c < count(ofColumn); ++c) columnIsHeld_[c] = ofColumn[c].exceeds(small) ? 1 : 0;
  }

  bool anyFloats() const {
    const int rows = count(rowIsHeld_);
    const std::vector<int> none(b_.localColumns());
    const auto isLoose = [&](const std::vector<int>& isHeld, int n) {
      return b_.team().any(std::count(isHeld.begin(), isHeld.begin() + n, 0) > 0);
    };
    if (isLoose(rowIsHeld_, rows)) {
      const bool isAligned = !b_.team().any(rows != b_.columns().local());
      if (isAligned && floats(rowIsHeld_, none, true)) return true;
      if (!hasFullDiagonal(b_) && floats(rowIsHeld_, none, false)) return true;
    }
    return isLoose(columnIsHeld_, b_.columns().local()) &&
           floats(std::vector<int>(rows), columnIsHeld_, false);
  }

 private:
  struct Sum {
    double value = 0, size = 0;
    void add(double term) { value += term, size += std::abs(term); }
    bool exceeds(double share) const { return std::abs(value) > share * size; }
  };

  /// A row that touches a held column is held. It then holds its own column if rows and columns are
  /// `aligned`, which finds a closed class of a Markov chain too, and otherwise all of its columns.
  bool floats(const std::vector<int>& rowIsHeld, std::vector<int> isHeld, bool aligned) const {
    const Csr& a = b_.local();
    const auto staysLoose = [&](int i) {
      bool isLoose = rowIsHeld[i] == 0;
      for (std::size_t k = a.start[i]; k < a.start[i + 1] && isLoose; ++k)
        isLoose = isHeld[a.index[k]] == 0 || std::abs(a.value[k]) <= weak_;
      if (!isLoose && aligned) isHeld[i] = 1;
      if (!isLoose && !aligned)
        a.forRow(i, [&](int c, double value) { isHeld[c] |= std::abs(value) > weak_ ? 1 : 0; });
      return isLoose;
    };
    std::vector<int> loose(a.rows());
    std::iota(loose.begin(), loose.end(), 0);
    for (int pass = 0; pass <= mostPasses_ && b_.team().any(!loose.empty()); ++pass) {
      std::vector<int> left;
      std::copy_if(loose.begin(), loose.end(), std::back_inserter(left), staysLoose);
      if (!b_.team().any(left.size() < loose.size())) return true;
      loose.assign(left.rbegin(), left.rend());
      b_.combineGhosts(isHeld, larger);
    }
    return false;
  }

  const Matrix& b_;
  double weak_;
  int mostPasses_;
  std::vector<int> rowIsHeld_, columnIsHeld_;
};

/// Whether entries up to `weak` are all that joins two pieces of several rows. Unlike the sums, that does not
/// depend on the signs and the units of the unknowns.
bool hasWeakJoint(const Matrix& b, double weak) {
  const Team& team = b.team();
  const Csr& a = b.local();
  const auto isWeak = [=](double value) { return value != 0 && std::abs(value) <= weak; };
  if (team.any(a.rows() != b.columns().local()) ||
      !team.any(std::any_of(a.value.begin(), a.value.end(), isWeak)))
    return false;
  DisjointSets pieces(b.localColumns());
  std::vector<int> isJoined(b.localColumns());
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double value) {
      if (c == i || std::abs(value) <= weak) return;
      pieces.join(i, c);
      isJoined[i] = isJoined[c] = 1;
    });
  }
  b.combineGhosts(isJoined, larger);
  // Each piece gets the largest ID in it as its name, from rank to rank.
  std::vector<Id> name = b.columnIds();
  for (std::vector<Id> before; team.any(name != before); b.combineGhosts(name, larger)) {
    before = name;
    for (int c = 0; c < count(name); ++c) name[pieces.find(c)] = std::max(name[pieces.find(c)], name[c]);
    for (int c = 0; c < count(name); ++c) name[c] = name[pieces.find(c)];
  }
  bool found = false;
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double value) {
      found = found || (isWeak(value) && name[i] != name[c] && isJoined[i] != 0 && isJoined[c] != 0);
    });
  }
  return team.any(found);
}

/// Names the rank at which a row meets those that have entries above `least` in the same columns. Among many
/// ranks it is the owner of the shortest of those columns, so that each hears only from its neighbours.
class MeetingPlaces {
 public:
  MeetingPlaces(const Matrix& b, double least) : b_(b), least_(least) {
    if (b.team().size() <= fewRanks) return;
    length_.resize(b.localColumns());
    for (const int c : b.local().index) ++length_[c];
    b.combineGhosts(length_, add);
  }

  /// `hash` is the same for rows that are to meet.
  int of(int row, std::uint64_t hash) const {
    int shortest = -1;
    if (!length_.empty()) {
      b_.local().forRow(row, [&](int c, double value) {
        if (std::abs(value) > least_ && (shortest < 0 || length_[c] < length_[shortest])) shortest = c;
      });
    }
    return shortest < 0 ? static_cast<int>(hash % b_.team().size())
                        : b_.columns().ownerOf(b_.columnId(shortest));
  }

 private:
  const Matrix& b_;
  double least_;
  std::vector<Id> length_;
};

}  // namespace

bool hasRepeatedRows(const Matrix& b) {
  if (hasFullDiagonal(b)) return false;
  // Multiples have the same pattern, and the same products with two random vectors, up to sign and rounding.
  const Team& team = b.team();
  const std::vector<Id> ids = b.columnIds();
  std::vector<std::vector<std::uint64_t>> outgoing(team.size());
  std::vector<std::pair<float, float>> probes(ids.size());
  std::transform(ids.begin(), ids.end(), probes.begin(),
                 [](Id id) { return std::pair<float, float>(noise(0, id), noise(1, id)); });
  const MeetingPlaces places(b, 0);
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
    outgoing[places.of(i, key)].push_back(key);
  }
  const std::vector<std::uint64_t> keys = team.route(std::move(outgoing)).items;
  IdTable distinct;
  for (const std::uint64_t key : keys) distinct.insert(static_cast<Id>(key));
  return team.any(hasEmptyRow || distinct.size() < count(keys));
}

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

bool hasFloatingPiece(const Matrix& b, const Scaling& scaling) {
  constexpr int mostPasses = 30;
  return Pieces(b, scaling, rounding, 0, mostPasses).anyFloats();
}

bool hasNearlyFloatingPiece(const Matrix& b, const Scaling& scaling, int mostPasses) {
  constexpr double small = 1e-3;
  return Pieces(b, scaling, small, small, mostPasses).anyFloats() || hasWeakJoint(b, small);
}

double distanceOfTiedRows(const Matrix& b) {
  constexpr double tiny = 1e-4;
  struct Row {
    std::uint64_t largeColumns = 0;  ///< A hash.
    double first = 0, second = 0;    ///< Products with two random vectors.
    double tinySquares = 0;
  };
  const Team& team = b.team();
  const MeetingPlaces places(b, tiny);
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
    outgoing[places.of(i, row.largeColumns)].push_back(row);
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

double leastDominance(const Matrix& b, const Scaling& scaling) {
  const int n = b.rows().local();
  if (b.team().any(n != b.columns().local())) return 0;
  std::vector<double> ones(n), diagonal(n), ofColumn(b.localColumns());
  for (int c = 0; c < n; ++c) ones[c] = 1 / scaling.columns[c];
  b.fillGhosts(ones);
  double byRows = 1, byColumns = 1;
  for (int i = 0; i < n; ++i) {
    double sum = 0, own = 0;
    b.local().forRow(i, [&, unscale = 1 / scaling.rows[i]](int c, double value) {
      own = c == i ? std::abs(value) : own;
      sum += std::abs(value) * ones[c];
      ofColumn[c] += std::abs(value) * unscale;
    });
    byRows = std::min(byRows, own > 0 ? 2 - sum / (own * ones[i]) : 0);
    diagonal[i] = own / scaling.rows[i];
  }
  b.combineGhosts(ofColumn, add);
  for (int i = 0; i < n; ++i)
    byColumns = std::min(byColumns, diagonal[i] > 0 ? 2 - ofColumn[i] / diagonal[i] : 0);
  return std::max(b.team().min(byRows), b.team().min(byColumns));
}

double contrastOfRows(const Matrix& scaled, const Scaling& scaling) {
  const Csr& b = scaled.local();
  double least = HUGE_VAL;
  double most = 0;
  for (int i = 0; i < b.rows(); ++i) {
    const double factor = scaling.rows[i];
    if (factor >= least && factor <= most) continue;
    double largest = 0;
    b.forRow(i, [&](int /*column*/, double value) { largest = std::max(largest, std::abs(value)); });
    if (largest > 0.999) continue;
    least = std::min(least, factor);
    most = std::max(most, factor);
  }
  return scaled.team().max(most) / scaled.team().min(least);
}

}  // namespace Cimmino::detail
