#include "Cimmino/parallel/FewerRanks.hpp"

namespace Cimmino::detail {
namespace {

/// The ranks that do not remain have a team too, with no rows.
Layout afterMove(const Layout& rows, bool remains) {
  const Team& all = rows.team();
  const Id end = rows.firstOf(std::min(all.rank() + FewerRanks::run, all.size()));
  const Team team = all.size() > FewerRanks::run ? all.split(remains ? 0 : 1, 0) : Team(MPI_COMM_SELF);
  return team.together([&] { return Layout(team, remains ? end - rows.first() : 0); });
}

}  // namespace

FewerRanks::FewerRanks(const Layout& rows)
    : all_(rows.team()), layout_(afterMove(rows, remains())), exchange_(rows, layout_.ownIds()) {}

}  // namespace Cimmino::detail
