#include "Cimmino/smoothed/Nodes.hpp"

#include <cmath>
#include <cstring>

#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/smoothed/Coarsening.hpp"

namespace Cimmino::detail {
namespace {

constexpr int mostComponents = 6;

/// A row's place in a sequence of rows, and that sequence's length.
struct Place {
  Id at = 0, of = 1;
};

/// One way in which the unknowns may be numbered.
struct Numbering {
  int componentOf(int c) const {
    const Place& place = (*places)[c];
    return static_cast<int>(isInterleaved ? place.at % period : place.at * period / place.of);
  }
  Id keyOf(int c) const {
    const Place& place = (*places)[c];
    return isInterleaved ? place.at / period : place.at % std::max<Id>(1, place.of / period);
  }

  std::shared_ptr<const std::vector<Place>> places;  ///< With the ghosts'.
  int period = 1;
  bool isInterleaved = true;  ///< Or else field by field.
};

class NodeSearch {
 public:
  NodeSearch(const Matrix& b, const std::vector<int>& rows, const std::vector<double>& units)
      : b_(b), rows_(rows), isPrescribed_(prescribedRows(b)), ones_(b.rows().local()) {
    for (const int i : rows) ones_[i] = 1 / units[i];
    b.fillGhosts(ones_);
    constexpr int samples = 300;
    const int step = count(rows) / samples + 1;
    for (int k = 0; k < count(rows); k += step) {
      const int i = rows[std::min<std::size_t>(k + mix(k) % step, rows.size() - 1)];
      if (isPrescribed_[i] == 0) sample_.push_back(i);
    }
  }

  /// By the hints' fields, if there are several with about as many rows each.
  std::optional<Numbering> byFields(const Hints& hints) const {
    if (hints.fieldCount < 2 || hints.fieldCount > mostComponents) return std::nullopt;
    std::vector<Id> counts(hints.fieldCount + 1);
    for (int k = 0; k < count(rows_); ++k) {
      ++counts[hints.fields[rows_[k]]];
      counts.back() += k > 0 && hints.fields[rows_[k]] != hints.fields[rows_[k - 1]] ? 1 : 0;
    }
    std::vector<Id> next(counts.size());
    for (int f = 0; f < hints.fieldCount; ++f) next[f] = Layout(b_.team(), counts[f]).first();
    b_.team().reduce(counts.data(), counts.size(), MPI_SUM);
    const Id changes = std::exchange(counts.back(), 0),
             most = *std::max_element(counts.begin(), counts.end());
    if (std::any_of(counts.begin(), counts.end(), [=](Id n) { return n > 0 && 2 * n < most; }) ||
        std::count(counts.begin(), counts.end(), 0) == hints.fieldCount)
      return std::nullopt;
    // Where fields alternate, a node ends when its field stops rising. Otherwise each field has the same
    // order.
    std::vector<Place> places(b_.rows().local());
    Id node = b_.rows().first();
    int before = -1;
    for (const int i : rows_) {
      const int field = hints.fields[i];
      node += field <= std::exchange(before, field) ? 1 : 0;
      places[i].at = (changes > most ? node : next[field]++) * hints.fieldCount + field;
    }
    return Numbering{withGhosts(std::move(places)), hints.fieldCount};
  }

  /// The numbering that the most rows agree with, if enough do.
  std::optional<Numbering> byEntries() const {
    const std::vector<Numbering> tried = candidates();
    std::vector<double> votes;
    votes.reserve(tried.size() + 1);
    for (const Numbering& numbering : tried) {
      votes.push_back(static_cast<double>(
          std::count_if(sample_.begin(), sample_.end(), [&](int i) { return othersCancel(numbering, i); })));
    }
    votes.push_back(count(sample_));
    b_.team().reduce(votes.data(), votes.size(), MPI_SUM);
    // Rows beside a support have lost entries, and do not agree with any.
    constexpr double enough = 0.3;
    // Where three components cancel, so does any pair of them taken as one. So the most components win a tie.
    constexpr double tie = 0.9;
    const double least =
        std::max(enough * votes.back(), tie * *std::max_element(votes.begin(), votes.end() - 1));
    int best = -1;
    for (int k = 0; k < count(tried); ++k) {
      if (votes[k] > least &&
          (best < 0 || std::pair(tried[k].period, votes[k]) > std::pair(tried[best].period, votes[best])))
        best = k;
    }
    return best >= 0 ? std::optional(tried[best]) : std::nullopt;
  }

  /// The components of a velocity are often independent, and each is then best treated as a scalar.
  bool couplesComponents(const Numbering& numbering) const {
    bool found = false;
    for (const int i : sample_) {
      b_.local().forRow(i, [&, own = numbering.componentOf(i)](int j, double value) {
        found = found || (value * ones_[j] != 0 && numbering.componentOf(j) != own);
      });
    }
    return b_.team().any(found);
  }

  /// The median, as the rows beside a support have large sums.
  double rowSum(const Numbering& numbering, bool isSigned) const {
    std::vector<double> sums;
    for (const int i : sample_) {
      double sum = 0, diagonal = 0;
      b_.local().forRow(i, [&, own = numbering.componentOf(i)](int j, double value) {
        sum += numbering.componentOf(j) == own ? value * ones_[j] : 0;
        diagonal = j == i ? value * ones_[j] : diagonal;
      });
      sums.push_back(diagonal == 0 ? 1 : isSigned ? sum / diagonal : std::abs(sum / diagonal));
    }
    std::sort(sums.begin(), sums.end());
    const double median = sums.empty() ? 0 : sums[sums.size() / 2];
    return b_.team().sum(median * count(sums)) / std::max(1, b_.team().sum(count(sums)));
  }

  Numbering scalar() const {
    return {placesAmong([](int) { return true; }, false)};
  }

 private:
  std::shared_ptr<const std::vector<Place>> withGhosts(std::vector<Place> places) const {
    b_.fillGhosts(places);
    return std::make_shared<const std::vector<Place>>(std::move(places));
  }

  /// Counts the rows that pass the test, through all ranks or on each by itself.
  template <class Test>
  std::shared_ptr<const std::vector<Place>> placesAmong(Test counts, bool byRank) const {
    std::vector<Place> places(b_.rows().local());
    Id own = 0;
    for (int i = 0; i < count(places); ++i) places[i].at = counts(i) ? own++ : 0;
    const Layout layout(b_.team(), own);
    for (Place& place : places)
      place = {place.at + (byRank ? 0 : layout.first()), std::max<Id>(1, byRank ? own : layout.global())};
    return withGhosts(std::move(places));
  }

  /// Each run of rows with one pattern begins a node. That holds too where some components were eliminated.
  std::shared_ptr<const std::vector<Place>> placesInRuns() const {
    const Csr& a = b_.local();
    const auto columnsFrom = [&](int i) { return a.index.data() + a.start[i]; };
    std::vector<Place> places(a.rows());
    for (int k = 0; k < count(rows_); ++k) {
      const int i = rows_[k], before = rows_[std::max(k - 1, 0)];
      const bool goesOn = k > 0 && std::equal(columnsFrom(i), columnsFrom(i + 1), columnsFrom(before),
                                              columnsFrom(before + 1));
      places[i].at = goesOn ? places[before].at + 1 : mostComponents * (b_.rows().first() + i);
    }
    return withGhosts(std::move(places));
  }

  std::vector<Numbering> candidates() const {
    std::vector<Numbering> all;
    // An application may have numbered all unknowns, or those of this field with or without the prescribed
    // ones.
    const auto addAmong = [&](auto counts, int mostPeriod) {
      const auto throughRanks = placesAmong(counts, false);
      const auto byRank = b_.team().size() > 1 ? placesAmong(counts, true) : nullptr;
      for (int period = 2; period <= mostPeriod; ++period) {
        all.insert(all.end(), {{throughRanks, period}, {throughRanks, period, false}});
        if (byRank) all.push_back({byRank, period, false});
      }
    };
    const bool isWhole = !b_.team().any(count(rows_) < b_.rows().local());
    addAmong([](int) { return true; }, isWhole ? 3 : 4);
    if (!isWhole) addAmong([&](int i) { return ones_[i] != 0 || isPrescribed_[i] != 0; }, 3);
    if (!isWhole) addAmong([&](int i) { return ones_[i] != 0; }, 3);
    const auto inRuns = placesInRuns();
    all.insert(all.end(), {{inRuns, 3}, {inRuns, 2}});
    return all;
  }

  bool othersCancel(const Numbering& numbering, int i) const {
    double sums[mostComponents] = {}, size = 0, ownSize = 0;
    const int own = numbering.componentOf(i);
    b_.local().forRow(i, [&](int j, double value) {
      const int component = numbering.componentOf(j);
      (component == own ? ownSize : size) += std::abs(value * ones_[j]);
      sums[component] += component == own ? 0 : value * ones_[j];
    });
    constexpr double printedDigits = 1e-4;
    return size > printedDigits * ownSize && std::all_of(sums, std::end(sums), [&](double sum) {
             return std::abs(sum) < printedDigits * size;
           });
  }

  const Matrix& b_;
  const std::vector<int>& rows_;
  std::vector<char> isPrescribed_;
  std::vector<double> ones_;  ///< In B's variables, and zero outside the field.
  std::vector<int> sample_;
};

/// The coordinates of those rows about their centre and in units of their extent, without the directions in
/// which all are alike.
std::vector<std::vector<double>> placesOf(const Team& team, const Panel& coordinates,
                                          const std::vector<int>& rows) {
  std::vector<std::vector<double>> places;
  double extent = 0;
  for (int d = 0; d < coordinates.width(); ++d) {
    std::vector<double> along(rows.size());
    std::transform(rows.begin(), rows.end(), along.begin(), [&](int i) { return coordinates(i, d); });
    const double most = team.max(std::accumulate(along.begin(), along.end(), -HUGE_VAL, larger));
    const double least = team.min(along.empty() ? HUGE_VAL : *std::min_element(along.begin(), along.end()));
    for (double& place : along) place -= least / 2 + most / 2;
    if (most > least) places.push_back(std::move(along));
    extent = std::max(extent, most / 2 - least / 2);
  }
  for (std::vector<double>& along : places) {
    for (double& place : along) place /= extent;
  }
  return places;
}

/// The first columns that do not depend on earlier ones, as many as a block can hold.
Panel independentColumns(const Team& team, const Panel& vectors) {
  Dense gram = localInnerProducts(vectors, vectors);
  team.reduce(gram.data(), gram.size(), MPI_SUM);
  const int n = gram.rows();
  Dense toBasis(n, n);
  factorGram(gram.data(), n, toBasis.data());
  std::vector<int> kept;
  for (int j = 0; j < n && count(kept) < mostInBlock; ++j) {
    if (toBasis(j, j) > 0) kept.push_back(j);
  }
  Panel result = vectors.withWidth(std::max(1, count(kept)));
  for (int k = 0; k < count(kept); ++k) result.assignColumn(k, vectors, kept[k]);
  return result;
}

}  // namespace

std::vector<char> prescribedRows(const Matrix& b) {
  const Csr& a = b.local();
  std::vector<char> isPrescribed(a.rows());
  for (int i = 0; i < a.rows(); ++i) {
    std::size_t k = a.start[i];
    while (k < a.start[i + 1] && (a.index[k] == i || a.value[k] == 0)) ++k;
    isPrescribed[i] = k == a.start[i + 1] ? 1 : 0;
  }
  return isPrescribed;
}

Nodes findNodes(const Matrix& b, const std::vector<int>& rows, const std::vector<double>& units,
                const Hints& hints) {
  const Team& team = b.team();
  const NodeSearch search(b, rows, units);
  std::optional<Numbering> numbering = search.byFields(hints);
  if (!numbering || !search.couplesComponents(*numbering)) numbering = search.byEntries();
  if (!numbering) numbering = search.scalar();

  Nodes nodes;
  nodes.rowSum = search.rowSum(*numbering, false);
  nodes.signedRowSum = search.rowSum(*numbering, true);
  std::vector<int> numberOf(numbering->period + 1);  // Of each component, among those that occur.
  for (const int i : rows) numberOf[numbering->componentOf(i) + 1] = 1;
  team.reduce(numberOf.data(), numberOf.size(), MPI_MAX);
  std::partial_sum(numberOf.begin(), numberOf.end(), numberOf.begin());
  nodes.size = std::max(1, numberOf.back());
  for (const int i : rows) {
    nodes.component.push_back(numberOf[numbering->componentOf(i)]);
    nodes.key.push_back(numbering->keyOf(i));
  }
  const auto places = placesOf(
      team, hints.gradient || nodes.size == 1 ? Panel() : hints.coordinates.slice(0, b.rows().local()), rows);
  for (int k = 0; k < count(rows) && !places.empty(); ++k) {
    std::uint64_t hash = 0;
    for (const std::vector<double>& along : places)
      hash = mix(hash + std::hash<float>()(static_cast<float>(along[k])));
    nodes.key[k] = static_cast<Id>(hash >> 1U);
  }

  nodes.hasUsersVectors = hints.nearNullSpace.width() > 0;
  const int translations = nodes.hasUsersVectors && !nodes.annihilatesTranslations() ? 0 : nodes.size;
  const int rotations = count(places) == translations ? translations * (translations - 1) / 2 : 0;
  const int given = hints.nearNullSpace.width(), own = translations + rotations;
  Panel vectors(count(rows), own + given + count(hints.nullSpace));
  for (int k = 0; k < count(rows); ++k) {
    const int i = rows[k], c = nodes.component[k];
    double* row = vectors.row(k);
    if (translations > 0) row[c] = 1;
    for (int r = 0; r < rotations; ++r) {
      const int next = (r + 1) % translations;
      row[translations + r] = c == r ? -places[next][k] : c == next ? places[r][k] : 0;
    }
    for (int j = 0; j < given; ++j) row[own + j] = hints.nearNullSpace(i, j);
    for (int j = 0; j < count(hints.nullSpace); ++j) row[own + given + j] = hints.nullSpace[j](i, 0);
  }
  nodes.nearNullSpace = vectors.width() > own ? independentColumns(team, vectors) : std::move(vectors);
  for (int k = 0; k < count(rows); ++k) {
    for (int j = 0; j < nodes.nearNullSpace.width(); ++j) nodes.nearNullSpace(k, j) /= units[rows[k]];
  }
  return nodes;
}

}  // namespace Cimmino::detail
