#include "Cimmino/parallel/TpetraMaps.hpp"

#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_DefaultSerialComm.hpp>
#include <Tpetra_Map.hpp>

#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

Teuchos::RCP<const Teuchos::Comm<int>> commOf(const Team& team) {
  constexpr int tag = 7100;  // Given a tag, Teuchos does not communicate to agree on one.
  return Teuchos::rcp(new Teuchos::MpiComm<int>(Teuchos::opaqueWrapper(team.comm()), tag));
}

Team teamOf(const Teuchos::Comm<int>& comm) {
  if (!mpiIsRunning()) throw Error("MPI is not initialized; create a Tpetra::ScopeGuard first");
  const auto* mpi = dynamic_cast<const Teuchos::MpiComm<int>*>(&comm);
  if (mpi == nullptr && comm.getSize() > 1) throw InputError("the communicator is not an MPI communicator");
  return Team(mpi != nullptr ? static_cast<MPI_Comm>(*mpi->getRawMpiComm()) : MPI_COMM_SELF);
}

Teuchos::RCP<const Map> mapOf(const Layout& layout, int base) {
  if (layout.global() > std::numeric_limits<Map::global_ordinal_type>::max()) {
    throw InputError("the system has too many rows for this Tpetra; build Trilinos with 64-bit global IDs");
  }
  const auto comm = commOf(layout.team());
  layout.team().checkpoint();
  return Teuchos::rcp(new Map(layout.global(), static_cast<std::size_t>(layout.local()), base, comm));
}

Teuchos::RCP<const Map> mapOf(const Team& team, const std::vector<Id>& ids, int base) {
  Teuchos::Array<Map::global_ordinal_type> list(ids.begin(), ids.end());
  for (auto& id : list) id += base;
  const auto comm = commOf(team);
  team.checkpointWithRoom(64 * ids.size());
  return Teuchos::rcp(new Map(Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid(), list(), base, comm));
}

}  // namespace Cimmino::detail
