#include "Cimmino/parallel/Exchange.hpp"

#include "Cimmino/parallel/IdTable.hpp"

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

  // The buffer has the values by owner, and each owner's in the order in which they are asked for.
  std::vector<int> placeInBuffer(remoteCount_);
  std::vector<std::size_t> counts(team_.size()), next(team_.size());
  for (int k = 0; k < remoteIds.size(); ++k) ++counts[placeInBuffer[k] = owners.ownerOf(remoteIds.ids()[k])];
  std::partial_sum(counts.begin(), counts.end() - 1, next.begin() + 1);
  std::vector<int> asked(remoteCount_);
  for (int k = 0; k < remoteIds.size(); ++k) {
    const int owner = placeInBuffer[k];
    placeInBuffer[k] = static_cast<int>(next[owner]++);
    asked[placeInBuffer[k]] = static_cast<int>(remoteIds.ids()[k] - owners.firstOf(owner));
  }
  for (auto& entry : remote_) entry.second = placeInBuffer[entry.second];
  Delivery<int> requests = team_.route(asked.data(), counts);
  shared_ = std::move(requests.items);
  for (int p = 0; p < team_.size(); ++p) {
    if (counts[p] > 0) owners_.push_back({p, static_cast<int>(counts[p])});
    if (const std::size_t ids = requests.start[p + 1] - requests.start[p]; ids > 0)
      borrowers_.push_back({p, static_cast<int>(ids)});
  }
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
