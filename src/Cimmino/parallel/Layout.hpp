#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The numbers 0 to n - 1, dealt to the ranks of a team in consecutive runs.
class Layout {
 public:
  Layout(const Team& team, Id local) : team_(team), start_(team.allGather(local)) {
    if (*std::max_element(start_.begin(), start_.end()) > std::numeric_limits<int>::max()) {
      throw InputError("one rank would hold more than 2147483647 rows; use more ranks");
    }
    start_.insert(start_.begin(), 0);
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
  }

  /// Runs whose lengths differ by at most one.
  static Layout even(const Team& team, Id n) {
    return {team, n / team.size() + (team.rank() < n % team.size() ? 1 : 0)};
  }

  const Team& team() const { return team_; }
  Id global() const { return start_.back(); }
  int local() const { return static_cast<int>(start_[team_.rank() + 1] - first()); }
  Id first() const { return firstOf(team_.rank()); }
  Id firstOf(int rank) const { return start_[rank]; }
  bool owns(Id id) const { return id >= first() && id < start_[team_.rank() + 1]; }
  int localOf(Id id) const { return static_cast<int>(id - first()); }
  std::vector<Id> ownIds() const {
    std::vector<Id> ids(local());
    std::iota(ids.begin(), ids.end(), first());
    return ids;
  }
  int ownerOf(Id id) const {
    return static_cast<int>(std::upper_bound(start_.begin(), start_.end(), id) - start_.begin()) - 1;
  }

 private:
  Team team_;
  std::vector<Id> start_;
};

}  // namespace Cimmino::detail
