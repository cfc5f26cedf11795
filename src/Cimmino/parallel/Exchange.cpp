#include "Cimmino/parallel/Exchange.hpp"

#include <Tpetra_Distributor.hpp>
#include <Tpetra_Import.hpp>

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"

namespace Cimmino::detail {

Exchange::Exchange(const Layout& owners, const std::vector<Id>& wanted) : team_(owners.team()) {
  IdTable remoteIds;
  for (int at = 0; at < count(wanted); ++at) {
    if (owners.owns(wanted[at])) {
      local_.emplace_back(at, owners.localOf(wanted[at]));
    } else {
      remote_.emplace_back(at, remoteIds.insert(wanted[at]));
    }
  }
  remoteCount_ = remoteIds.size();
  if (!team_.any(remoteCount_ > 0)) return;

  const auto source = mapOf(owners);
  const auto target = mapOf(team_, remoteIds.ids());
  team_.checkpointWithRoom(128 * (remoteCount_ + owners.local()));
  const Tpetra::Import<> plan(source, target);

  const auto arrivals = plan.getRemoteLIDs();
  std::vector<int> placeInBuffer(remoteCount_);
  for (int k = 0; k < count(arrivals); ++k) placeInBuffer[arrivals[k]] = k;
  for (auto& entry : remote_) entry.second = placeInBuffer[entry.second];
  shared_.assign(plan.getExportLIDs().begin(), plan.getExportLIDs().end());

  const auto neighbours = [](const auto& ranks, const auto& lengths) {
    std::vector<Neighbour> list(ranks.size());
    for (int k = 0; k < count(ranks); ++k) list[k] = {ranks[k], static_cast<int>(lengths[k])};
    return list;
  };
  const Tpetra::Distributor& links = plan.getDistributor();
  owners_ = neighbours(links.getProcsFrom(), links.getLengthsFrom());
  borrowers_ = neighbours(links.getProcsTo(), links.getLengthsTo());
  requests_.resize(messages());
}

void Exchange::reserve(std::size_t bytesPerId) const {
  if (std::max(shared_.size(), remoteCount_) * bytesPerId > std::numeric_limits<int>::max()) {
    throw Error("one rank would exchange over 2 GB at once; use more ranks or a smaller block size");
  }
  sharedBuffer_.resize(std::max(sharedBuffer_.size(), shared_.size() * bytesPerId));
  remoteBuffer_.resize(std::max(remoteBuffer_.size(), remoteCount_ * bytesPerId));
}

void Exchange::transfer(const std::vector<Neighbour>& to, const std::vector<char>& out,
                        const std::vector<Neighbour>& from, std::vector<char>& in,
                        std::size_t bytesPerId) const {
  constexpr int tag = 7002;
  team_.checkpoint();
  MPI_Request* request = requests_.data();
  const auto post = [&](auto call, auto* bytes, const std::vector<Neighbour>& neighbours) {
    for (const Neighbour& neighbour : neighbours) {
      const std::size_t length = neighbour.ids * bytesPerId;
      call(bytes, static_cast<int>(length), MPI_BYTE, neighbour.rank, tag, team_.comm(), request++);
      bytes += length;
    }
  };
  post(MPI_Irecv, in.data(), from);
  post(MPI_Isend, out.data(), to);
  MPI_Waitall(count(requests_), requests_.data(), MPI_STATUSES_IGNORE);
}

}  // namespace Cimmino::detail
