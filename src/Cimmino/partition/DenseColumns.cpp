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
  matrix.combineGhosts(length, add);
  const bool hasLong = std::any_of(length.begin(), length.end(), [&](Id entries) { return entries > limit; });
  if (!matrix.team().any(hasZeros || hasLong)) return std::nullopt;

  // Each rank nominates its best entries of a long column, and the column's owner finds the last to stay.
  std::vector<std::vector<Candidate>> nominated(matrix.team().size());
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double value) {
      if (length[c] <= limit || value == 0) return;
      const Id column = matrix.columnId(c);
      nominated[matrix.columns().ownerOf(column)].push_back({column, standingOf(i, value)});
    });
  }
  for (auto& candidates : nominated) keepBest(candidates, limit);
  std::vector<Candidate> finalists = matrix.team().route(std::move(nominated)).items;
  keepBest(finalists, limit);
  std::vector<Standing> last(matrix.localColumns());
  for (const Candidate& entry : finalists) last[matrix.columns().localOf(entry.column)] = entry.standing;
  matrix.fillGhosts(last);

  return filtered(a, [&](int i, int c, double value) {
    return value != 0 && (length[c] <= limit || !last[c].beats(standingOf(i, value)));
  });
}

}  // namespace Cimmino::detail
