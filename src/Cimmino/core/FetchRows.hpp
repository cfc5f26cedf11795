#pragma once

#include "Cimmino/core/Csr.hpp"
#include "Cimmino/core/Layout.hpp"

namespace Cimmino::detail {

/// The rows with the given IDs, from whichever ranks own them. `local` has this rank's, and `idOf` turns its
/// column numbers into global ones. Collective.
template <class IdOf>
GlobalRows fetchRows(const Layout& rows, const Csr& local, const std::vector<Id>& ids, IdOf idOf) {
  const Team& team = rows.team();
  std::vector<std::vector<Id>> requests(team.size());
  for (const Id id : ids) {
    if (!rows.owns(id)) requests[rows.ownerOf(id)].push_back(id);
  }
  const Delivery<Id> asked = team.route(std::move(requests));

  // A row travels as a header that holds its length, and then its entries.
  struct Item {
    Id column;
    double value;
  };
  std::size_t total = asked.items.size();
  for (const Id id : asked.items) total += local.length(rows.localOf(id));
  std::vector<Item> replies;
  replies.reserve(total);
  std::vector<std::size_t> counts(team.size());
  for (int p = 0; p < team.size(); ++p) {
    for (std::size_t k = asked.start[p]; k < asked.start[p + 1]; ++k) {
      const int row = rows.localOf(asked.items[k]);
      replies.push_back({static_cast<Id>(local.length(row)), 0});
      local.forRow(row, [&](int c, double value) { replies.push_back({idOf(c), value}); });
      counts[p] += 1 + local.length(row);
    }
  }
  Delivery<Item> got = team.route(replies.data(), counts);
  replies = std::vector<Item>();

  total = got.items.size();
  for (const Id id : ids) total += rows.owns(id) ? local.length(rows.localOf(id)) : 0;
  GlobalRows result;
  result.reserve(total);
  for (const Id id : ids) {
    if (rows.owns(id)) {
      local.forRow(rows.localOf(id), [&](int c, double value) { result.append(idOf(c), value); });
    } else {
      std::size_t& next = got.start[rows.ownerOf(id)];
      for (Id left = got.items[next++].column; left > 0; --left, ++next) {
        result.append(got.items[next].column, got.items[next].value);
      }
    }
    result.endRow();
  }
  return result;
}

}  // namespace Cimmino::detail
