#include "Cimmino/multigrid/Coarsening.hpp"

#include "Cimmino/partition/Runs.hpp"

namespace Cimmino::detail {

std::optional<Reordering> reorderIfScattered(const Matrix& b, double megabytes, bool isKnownToBe) {
  const Team& team = b.team();
  const Csr& local = b.local();
  const auto entries = static_cast<double>(b.globalEntries());
  const Id crossing =
      std::count_if(local.index.begin(), local.index.end(), [&](int c) { return c >= local.rows(); });
  // A random order on two ranks cuts half the entries. If that leaves a row several neighbours, the search
  // costs as much as it saves.
  const auto rows = static_cast<double>(b.rows().global());
  const auto cut = static_cast<double>(team.sum(crossing));
  const double kept = entries - rows - cut;
  if (!isKnownToBe && cut <= (kept > 5 * rows ? 1.25 : 0.4) * kept) return std::nullopt;
  // The root may hold the pattern for the search. Then each rank holds its entries, as sent and as received.
  const bool gathers = b.isGatherable() && MatrixLevels::canHold(b);
  const auto own = static_cast<double>(local.entries());
  const double toOrder = !gathers        ? partitionedRunMegabytes(own)
                         : team.isRoot() ? 16 * entries / megabyte
                                         : 0;
  if (team.any(std::max(toOrder, 3 * sizeof(Entry) * own / megabyte) > megabytes)) return std::nullopt;

  const std::vector<Id> run = gathers ? runOf(b.rows(), MatrixLevels(b, true)) : partitionedRun(b, true);
  const Layout layout(team, count(run));
  Exchange fromOriginal(b.rows(), run);
  const std::vector<Id> mine = layout.ownIds();
  std::vector<Id> place(b.localColumns());
  fromOriginal.exportTo(mine.data(), place.data(), replace);
  b.fillGhosts(place);
  std::vector<std::vector<Entry>> outgoing(team.size());
  for (int i = 0; i < local.rows(); ++i) {
    auto& box = outgoing[layout.ownerOf(place[i])];
    local.forRow(i, [&](int c, double value) { box.push_back({place[i], place[c], value}); });
  }
  return Reordering{Matrix::fromEntries(layout, layout, team.route(std::move(outgoing)).items),
                    std::move(fromOriginal)};
}

}  // namespace Cimmino::detail
