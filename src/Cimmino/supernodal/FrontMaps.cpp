#include "Cimmino/supernodal/FrontMaps.hpp"

#include <array>
#include <limits>

namespace Cimmino::detail {
namespace {

constexpr int none = EliminationTree::none;

/// An entry of the matrix, filed under the later of its two places.
struct Filed {
  std::uint32_t source : 31;
  std::uint32_t isUpper : 1;
  int earlier;
};

}  // namespace

FrontStacks::FrontStacks(const Supernodes& tree) : isOnSecond(tree.size()) {
  for (int s = tree.size() - 1; s >= 0; --s)
    isOnSecond[s] = tree.parent[s] != none && !isOnSecond[tree.parent[s]];
  std::vector<bool> isMade(tree.size());
  std::array<std::size_t, 2> used{};
  const auto valuesOf = [&](int s) { return leadingDimension(tree.rows[s]) * tree.rows[s]; };
  for (int s = 0; s < tree.size(); ++s) {
    for (const int made : {s, tree.parent[s]}) {
      if (made == none || isMade[made]) continue;
      isMade[made] = true;
      used[isOnSecond[made] ? 1 : 0] += valuesOf(made);
    }
    first = std::max(first, used[0]);
    second = std::max(second, used[1]);
    used[isOnSecond[s] ? 1 : 0] -= valuesOf(s);
    largestFront = std::max(largestFront, tree.rows[s]);
  }
}

bool FrontMaps::canHold(const Supernodes& tree) {
  const auto fits = [](int rows) { return rows <= std::numeric_limits<std::uint16_t>::max(); };
  return std::all_of(tree.rows.begin(), tree.rows.end(), fits) &&
         std::accumulate(tree.rows.begin(), tree.rows.end(), Id{0}) <=
             std::numeric_limits<std::uint32_t>::max();
}

FrontMaps::FrontMaps(const Supernodes& tree, const MatrixView& matrix, const std::vector<int>& columnPlace,
                     bool isSymmetric)
    : rowStart(tree.size() + 1), entryStart(tree.size() + 2), entries(matrix.entries()) {
  const int n = matrix.rows;
  std::vector<int> frontOf(n);
  for (int s = 0; s < tree.size(); ++s) {
    std::fill_n(frontOf.begin() + tree.first[s], tree.pivots(s), s);
    rowStart[s + 1] = rowStart[s] + tree.rows[s];
    for (int done = 0, width = 0; done < tree.pivots(s); done += width) {
      width = std::min(Strip::mostWidth, tree.pivots(s) - done);
      strips.push_back({rowStart[s] + done + width, static_cast<std::uint16_t>(width),
                        static_cast<std::uint16_t>(tree.rows[s] - done - width)});
      stripEntries += strips.back().entries();
    }
  }

  const auto forEntries = [&](auto visit) {
    for (int i = 0; i < n; ++i) {
      const int row = tree.place[i];
      for (std::size_t k = matrix.start[i], end = matrix.start[i + 1]; k < end; ++k)
        visit(row, columnPlace[matrix.index[k]], static_cast<std::uint32_t>(k));
    }
  };
  std::vector<std::uint32_t> filedStart(n + 2);
  forEntries([&](int i, int j, std::uint32_t /*k*/) {
    ++filedStart[std::max(i, j) + 2];
    ++entryStart[frontOf[std::min(i, j)] + 2];
  });
  std::partial_sum(filedStart.begin(), filedStart.end(), filedStart.begin());
  std::partial_sum(entryStart.begin(), entryStart.end(), entryStart.begin());
  std::vector<Filed> filed(matrix.entries());
  forEntries([&](int i, int j, std::uint32_t k) {
    filed[filedStart[std::max(i, j) + 1]++] = {k, i < j && !isSymmetric, std::min(i, j)};
  });

  // A row lies in the fronts on the paths from its entries up to its own. Taking the rows in order sorts each
  // front's, and the row at hand is always the last so far.
  rows.resize(rowStart.back());
  inParent.resize(rowStart.back());
  struct Filling {
    int lastPlace = none, lastRow = -1;
  };
  std::vector<Filling> filling(tree.size());
  for (int i = 0; i < n; ++i) {
    const auto joins = [&](int s) {
      if (std::exchange(filling[s].lastPlace, i) == i) return false;
      rows[rowStart[s] + ++filling[s].lastRow] = i;
      return true;
    };
    joins(frontOf[i]);
    for (std::uint32_t k = filedStart[i]; k < filedStart[i + 1]; ++k) {
      const int own = frontOf[filed[k].earlier];
      for (int s = joins(own) ? own : none; s != none;) {
        const int parent = tree.parent[s];
        const bool isNew = joins(parent);
        inParent[rowStart[s] + filling[s].lastRow] = filling[parent].lastRow;
        s = isNew ? parent : none;
      }
      const auto later = static_cast<std::uint16_t>(filling[own].lastRow);
      const auto earlier = static_cast<std::uint16_t>(filed[k].earlier - tree.first[own]);
      const bool isUpper = filed[k].isUpper != 0;
      entries[entryStart[own + 1]++] = {filed[k].source, isUpper ? earlier : later,
                                        isUpper ? later : earlier};
    }
  }
}

}  // namespace Cimmino::detail
