#include "Cimmino/planning/Facts.hpp"

#include <cmath>

#include "Cimmino/graph/LongLinks.hpp"
#include "Cimmino/linalg/Lanczos.hpp"
#include "Cimmino/partition/Runs.hpp"
#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

Conditioning probeConditioning(const Matrix& scaled) {
  const int owned = scaled.columns().local();
  Panel start(owned, 1, scaled.localColumns() - owned);
  for (int c = 0; c < owned; ++c) start(c, 0) = noise(0, scaled.columnId(c));
  Panel image(scaled.rows().local(), 1);
  const PanelMap normalMatrix = [&](const Panel& x, Panel& y) {
    scaled.halo().importFrom(x.row(0), x.ghostRows());
    multiply(scaled.local(), image.rows(), x, {image.row(0), 1, 1});
    y.fill(0);
    addTransposeProduct(scaled.local(), {image.row(0), 1, 1}, y);
    scaled.halo().exportTo(y.ghostRows(), y.row(0), add);
  };
  // The spread only grows. Where the spectrum reaches down to zero, it is about the square of the steps.
  constexpr int steps = Facts::probeProducts / 2;
  constexpr double good = 50, moderateAtFirst = 100, moderate = 250;
  const auto isBelow = [](const Extremes& e, double spread) { return e.largest < spread * e.smallest; };
  const auto isGood = [&](const Extremes& e) { return e.steps <= steps && isBelow(e, good); };
  const auto isModerate = [&](const Extremes& e) {
    return isBelow(e, e.steps <= steps ? moderateAtFirst : moderate);
  };
  if (scaled.rows().global() < scaled.columns().global()) {  // Keep out of the null space.
    const Panel noisy = start.copy();
    normalMatrix(noisy, start);
  }
  const Extremes found =
      lanczos(scaled.team(), normalMatrix, std::move(start), 2 * steps, 0,
              [&](const Extremes& e) { return !isModerate(e) || (e.steps == steps && isGood(e)); });
  if (isGood(found)) return Conditioning::Good;
  return isModerate(found) ? Conditioning::Moderate : Conditioning::Poor;
}

/// By the share of entries that would miss a small cache of the vector, or that lie on another rank.
bool isScattered(const Matrix& b) {
  constexpr int lines = 512;
  constexpr int valuesPerLine = 8;
  constexpr double manyMisses = 0.3;
  constexpr std::size_t sample = 1U << 18U;
  const std::vector<int>& index = b.local().index;
  const std::size_t length = std::min(sample, index.size());
  const std::size_t first = (index.size() - length) / 2;
  std::vector<int> cache(lines, -1);
  double misses = 0;
  for (std::size_t k = first; k < first + length; ++k) {
    const int line = index[k] / valuesPerLine;
    misses +=
        std::exchange(cache[mix(line) % lines], line) != line || index[k] >= b.columns().local() ? 1 : 0;
  }
  return b.team().sum(misses) > manyMisses * b.team().sum(static_cast<double>(length));
}

double gramProducts(const Matrix& b) {
  std::vector<double> length(b.localColumns());
  for (const int c : b.local().index) ++length[c];
  b.combineGhosts(length, add);
  // Columns longer than this are set aside, by the RIP graph and the Gram form alike.
  constexpr double timesTheRoot = 10;
  const double dense = timesTheRoot * std::sqrt(static_cast<double>(b.rows().global()));
  return b.team().sum(std::accumulate(length.begin(), length.begin() + b.columns().local(), 0.0,
                                      [=](double sum, double n) { return sum + n * std::min(n, dense); }));
}

}  // namespace

bool hasMostOfItsDiagonal(const Matrix& b) {
  if (b.rows().global() != b.columns().global()) return false;
  const std::vector<double> diagonal = b.diagonal();
  return 2 * b.team().sum<Id>(std::count(diagonal.begin(), diagonal.end(), 0.0)) <= b.rows().global();
}

Facts survey(const Matrix& scaled, const Scaling& scaling, Goal goal, bool pairs, double budget,
             const std::function<const MatrixLevels*(bool aligned)>& levels) {
  Facts facts;
  facts.goal = goal;
  facts.matrix = &scaled;
  facts.scaling = &scaling;
  facts.rows = static_cast<double>(scaled.rows().global());
  facts.columns = static_cast<double>(scaled.columns().global());
  facts.entries = static_cast<double>(scaled.globalEntries());
  facts.ranks = scaled.team().size();
  facts.fullestShare =
      scaled.team().max(static_cast<double>(scaled.local().entries())) / std::max(1.0, facts.entries);

  // With few and long rows, every row is a neighbour of every other, and a search through them shows nothing.
  const double rows = facts.rows;
  const bool isDense = rows * rows <= facts.entries;
  const Lazy<bool> aligned = facts.isAligned = Lazy<bool>::from([&] { return hasMostOfItsDiagonal(scaled); });
  facts.symmetrizer = decltype(facts.symmetrizer)::from([&, goal] {
    return goal == Goal::Solution ? symmetrizerOf(scaled, scaling.rows, scaling.columns) : nullptr;
  });
  facts.isSymmetric = Lazy<bool>::from([factors = facts.symmetrizer] { return factors() != nullptr; });
  const double fullest = facts.fullestShare * facts.entries;
  const bool gathers = scaled.isGatherable();
  facts.isScattered = Lazy<bool>::from([=, &scaled] {
    return !isDense && isScattered(scaled) &&
           (gathers ? levels(aligned()) != nullptr : partitionedRunMegabytes(fullest) < budget / 2);
  });
  facts.conditioning = Lazy<Conditioning>::from([&] { return probeConditioning(scaled); });
  facts.factorSizeOfWhole = Lazy<std::optional<FactorSize>>::from([=] {
    const MatrixLevels* found = isDense ? nullptr : levels(aligned());
    return found != nullptr ? std::optional(found->factorSize()) : std::nullopt;
  });
  facts.factorSize = Lazy<FactorSize>::from([=, &scaled, ofWhole = facts.factorSizeOfWhole] {
    if (isDense) return FactorSize{rows * rows / 2, rows * rows * rows / 3};
    if (gathers && ofWhole()) return *ofWhole();
    // The sample may need the transpose. Where that does not fit, no factors do.
    constexpr double bytesPerEntry = 36;
    const double room = budget - bytesPerEntry * fullest / megabyte;
    return room > 0 ? forecastFromSample(scaled, aligned(), room) : FactorSize{};
  });
  // About a third of such links end in one dense front. This many make its work that of the whole set-up.
  constexpr double linksPerFrontRow = 3, flopsPerEntryOfSetUp = 6000;
  const double many = linksPerFrontRow * std::cbrt(flopsPerEntryOfSetUp * facts.entries);
  constexpr double mostShare = 0.2;
  const bool isWorthTesting = rates::longLinkTest(facts.entries, rows) < mostShare * leastDirectWork(facts);
  facts.hasLongWeakLinks = Lazy<bool>::from([=, &scaled] {
    return !isDense && isWorthTesting && countLongWeakLinks(scaled, aligned(), pairs, many) >= many;
  });
  facts.longestRow = Lazy<double>::from([&] {
    std::size_t longest = 0;
    for (int i = 0; i < scaled.rows().local(); ++i) longest = std::max(longest, scaled.local().length(i));
    return scaled.team().max(static_cast<double>(longest));
  });
  facts.gramProducts = Lazy<double>::from([&] { return gramProducts(scaled); });
  return facts;
}

}  // namespace Cimmino::detail
