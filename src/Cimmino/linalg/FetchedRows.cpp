#include "Cimmino/linalg/FetchedRows.hpp"

namespace Cimmino::detail {

FetchedRows::FetchedRows(const Layout& rows, const Layout& columns, const Csr& local,
                         const std::vector<Id>& ghosts, const std::vector<Id>& ids)
    : local_(local), ghosts_(ghosts), firstColumn_(columns.first()), ownedColumns_(columns.local()) {
  std::vector<std::vector<Id>> requests(rows.team().size());
  for (const Id id : ids) {
    if (!rows.owns(id)) requests[rows.ownerOf(id)].push_back(id);
  }
  Delivery<Item> got = answer(rows, rows.team().route(std::move(requests)));
  arrived_ = std::move(got.items);

  spans_.reserve(ids.size());
  for (const Id id : ids) {
    if (rows.owns(id)) {
      const int row = rows.localOf(id);
      spans_.push_back({local.start[row], static_cast<int>(local.length(row)), true});
    } else {
      std::size_t& header = got.start[rows.ownerOf(id)];
      spans_.push_back({header + 1, static_cast<int>(arrived_[header].column), false});
      header += 1 + spans_.back().length;
    }
  }
}

Delivery<FetchedRows::Item> FetchedRows::answer(const Layout& rows, const Delivery<Id>& asked) const {
  const Team& team = rows.team();
  std::vector<std::size_t> counts(team.size());
  for (int p = 0; p < team.size(); ++p) {
    for (std::size_t k = asked.start[p]; k < asked.start[p + 1]; ++k) {
      counts[p] += 1 + local_.length(rows.localOf(asked.items[k]));
    }
  }
  std::vector<Item> replies(std::accumulate(counts.begin(), counts.end(), std::size_t{0}));
  Item* next = replies.data();
  for (const Id id : asked.items) {
    const int row = rows.localOf(id);
    *next++ = {static_cast<Id>(local_.length(row)), 0};
    local_.forRow(row, [&](int c, double value) { *next++ = {idOf(c), value}; });
  }
  return team.route(replies.data(), counts);
}

std::size_t FetchedRows::entries(int first, int last) const {
  return std::accumulate(spans_.begin() + first, spans_.begin() + last, std::size_t{0},
                         [](std::size_t sum, const Span& span) { return sum + span.length; });
}

}  // namespace Cimmino::detail
