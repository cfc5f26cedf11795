#include "Cimmino/multigrid/Coarsening.hpp"

#include "Cimmino/graph/MatrixLevels.hpp"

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
  // The root holds the pattern for the search. Then each rank holds its entries, as sent and as received.
  const double bytes =
      std::max(team.isRoot() ? 16 * entries : 0, 3.0 * sizeof(Entry) * static_cast<double>(local.entries()));
  if (!MatrixLevels::canHold(b) || team.any(bytes > megabytes * megabyte)) return std::nullopt;

  const Layout layout = Layout::even(team, b.rows().global());
  const std::vector<int> run = team.scatter(MatrixLevels(b, true).rowsInOrder(), layout.local());
  Exchange fromOriginal(b.rows(), std::vector<Id>(run.begin(), run.end()));
  std::vector<Id> mine(layout.local()), place(b.localColumns());
  std::iota(mine.begin(), mine.end(), layout.first());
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
