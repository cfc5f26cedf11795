#include "Cimmino/partition/RipGraph.hpp"

#include <cmath>
#include <tuple>

namespace Cimmino::detail {
namespace {

/// An entry's standing in its column. The default is below every entry's.
struct Standing {
  Id row = std::numeric_limits<Id>::max();
  std::uint32_t magnitude = 0;

  bool beats(const Standing& other) const {
    return std::tie(magnitude, other.row) > std::tie(other.magnitude, row);
  }
};

struct Candidate {
  Id column;
  Standing standing;
};

/// Sorts by column, best first, and keeps `limit` candidates of each.
void keepBest(std::vector<Candidate>& candidates, Id limit) {
  std::sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
    return a.column != b.column ? a.column < b.column : a.standing.beats(b.standing);
  });
  Id kept = 0;
  for (const Candidate& candidate : candidates) {
    if (kept < limit || candidates[kept - limit].column != candidate.column) candidates[kept++] = candidate;
  }
  candidates.resize(kept);
}

}  // namespace

std::optional<Csr> keepLargestPerColumn(const Matrix& matrix, Id limit) {
  const Csr& a = matrix.local();
  const auto standingOf = [&](int i, double value) {
    return Standing{matrix.rows().first() + i, coarseOrder(std::abs(value))};
  };
  std::vector<Id> length(matrix.localColumns());
  for (std::size_t k = 0; k < a.entries(); ++k) length[a.index[k]] += a.value[k] != 0 ? 1 : 0;
  const bool hasZeros = std::accumulate(length.begin(), length.end(), Id{0}) < static_cast<Id>(a.entries());
  const std::vector<Id> ownLength = length;
  matrix.combineGhosts(length, add);
  const bool hasLong = std::any_of(length.begin(), length.end(), [&](Id entries) { return entries > limit; });
  if (!matrix.team().any(hasZeros || hasLong)) return std::nullopt;

  // The entries of the long columns, in 8 bytes each, as a tight budget makes every column long.
  std::vector<std::size_t> end(length.size() + 1);
  for (int c = 0; c < count(length); ++c) end[c + 1] = end[c] + (length[c] > limit ? ownLength[c] : 0);
  using Item = std::pair<std::uint32_t, int>;  // The magnitude, and minus the row.
  std::vector<Item> items(end.back());
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double value) {
      if (length[c] > limit && value != 0) items[end[c]++] = {standingOf(i, value).magnitude, -i};
    });
  }

  // Each rank nominates its best entries of a shared column, and the column's owner finds the last to stay.
  std::vector<std::vector<Candidate>> nominated(matrix.team().size());
  std::vector<Standing> last(matrix.localColumns());
  const auto standing = [&](Item item) { return Standing{matrix.rows().first() - item.second, item.first}; };
  for (int c = 0; c < count(length); ++c) {
    if (length[c] <= limit || ownLength[c] == 0) continue;
    Item *first = items.data() + end[c] - ownLength[c], *worst = first + std::min(limit, ownLength[c]) - 1;
    std::nth_element(first, worst, first + ownLength[c], std::greater<>());
    const Id column = matrix.columnId(c);
    if (ownLength[c] == length[c] && matrix.columns().owns(column)) {
      last[c] = standing(*worst);
      continue;
    }
    for (const Item* item = first; item <= worst; ++item)
      nominated[matrix.columns().ownerOf(column)].push_back({column, standing(*item)});
  }
  items = std::vector<Item>();
  std::vector<Candidate> finalists = matrix.team().route(std::move(nominated)).items;
  keepBest(finalists, limit);
  for (const Candidate& entry : finalists) last[matrix.columns().localOf(entry.column)] = entry.standing;
  matrix.fillGhosts(last);

  return filtered(a, [&](int i, int c, double value) {
    return value != 0 && (length[c] <= limit || !last[c].beats(standingOf(i, value)));
  });
}

}  // namespace Cimmino::detail
