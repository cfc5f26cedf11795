#include "Cimmino/parallel/Team.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <new>

namespace Cimmino::detail {
namespace {

/// Marks an exception that all ranks of a team are throwing already. A larger team has yet to hear of it.
struct AgreedTag {
  int ranks;
};

template <class Base>
struct Agreed : Base, AgreedTag {
  Agreed(const char* message, int teamSize) : Base(message), AgreedTag{teamSize} {}
};

/// A failure in a form that can be broadcast without allocating.
struct Notice {
  enum Kind { Other, Input, Singular } kind = Other;
  std::array<char, 4096> message{};
};

Notice noticeOf(const std::exception_ptr& failure) {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Notice notice;
  const auto say = [&](Notice::Kind kind, const char* message) {
    notice.kind = kind;
    std::snprintf(notice.message.data(), notice.message.size(), "%s", message);
  };
  const auto sayNoMemory = [&] {
    std::snprintf(notice.message.data(), notice.message.size(),
                  "rank %d ran out of memory; set \"Memory Budget\" to what a rank can have, with a "
                  "\"Scratch Folder\" for factors on disk",
                  rank);
  };
  try {
    std::rethrow_exception(failure);
  } catch (const SingularError& error) {
    say(Notice::Singular, error.what());
  } catch (const InputError& error) {
    say(Notice::Input, error.what());
  } catch (const std::bad_alloc&) {
    sayNoMemory();
  } catch (const std::exception& error) {
    say(Notice::Other, error.what());
    if (std::strstr(error.what(), "failed to allocate") != nullptr)
      sayNoMemory();  // Kokkos has no type for it.
  } catch (...) {
    say(Notice::Other, "an exception of unknown type");
  }
  return notice;
}

/// MPI counts are `int`, so long messages travel in pieces.
constexpr std::size_t pieceBytes = std::size_t{1} << 30U;
constexpr int routeTag = 7001, countTag = 7003;

}  // namespace

int spareCommunicators(int wanted) {
  std::vector<MPI_Comm> taken(wanted + 1, MPI_COMM_NULL);
  MPI_Comm_dup(MPI_COMM_SELF, taken.data());
  MPI_Comm_set_errhandler(taken[0], MPI_ERRORS_RETURN);
  int spare = 0;
  while (spare < wanted && MPI_Comm_dup(taken[0], &taken[spare + 1]) == MPI_SUCCESS) ++spare;
  for (int k = spare; k >= 0; --k) MPI_Comm_free(&taken[k]);
  return spare;
}

bool mpiIsRunning() {
  int initialized = 0;
  int finalized = 0;
  MPI_Initialized(&initialized);
  MPI_Finalized(&finalized);
  return initialized != 0 && finalized == 0;
}

Team::State::State(MPI_Comm communicator, bool own) : comm(communicator), owned(own) {
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  if (size == 1) return;
  MPI_Type_contiguous(sizeof(Vote), MPI_BYTE, &voteType);
  MPI_Type_commit(&voteType);
  MPI_Op_create(Vote::combine, 1, &voteOp);
}

Team::State::~State() {
  if ((!owned && size == 1) || !mpiIsRunning()) return;
  if (owned) MPI_Comm_free(&comm);
  if (size > 1) MPI_Type_free(&voteType);
  if (size > 1) MPI_Op_free(&voteOp);
}

// NOLINTNEXTLINE(readability-non-const-parameter)
void Team::Vote::combine(void* from, void* into, int* votes, MPI_Datatype* /*type*/) {
  for (std::size_t at = 0; at < *votes * sizeof(Vote); at += sizeof(Vote)) {
    Vote a, b;  // MPI's buffers need not be aligned.
    std::memcpy(&a, static_cast<char*>(from) + at, sizeof a);
    std::memcpy(&b, static_cast<char*>(into) + at, sizeof b);
    b.firstFailed = std::min(a.firstFailed, b.firstFailed);
    const auto extreme = [&](auto x, auto y) { return b.takesLeast ? std::min(x, y) : std::max(x, y); };
    for (int k = 0; k < b.values; ++k) {
      if (b.isReal) {
        // A NaN spreads, so that the order of the ranks does not matter.
        const bool adds = k < b.sums || std::isnan(a.real[k]) || std::isnan(b.real[k]);
        b.real[k] = adds ? a.real[k] + b.real[k] : extreme(a.real[k], b.real[k]);
      } else {
        const auto sum = static_cast<std::uint64_t>(a.whole[k]) + static_cast<std::uint64_t>(b.whole[k]);
        b.whole[k] = k < b.sums ? static_cast<Id>(sum) : extreme(a.whole[k], b.whole[k]);
      }
    }
    std::memcpy(static_cast<char*>(into) + at, &b, sizeof b);
  }
}

Team::Team(MPI_Comm comm) : Team(comm, false) {}

Team Team::duplicate() const {
  MPI_Comm copy = MPI_COMM_NULL;
  checkpoint();
  MPI_Comm_dup(comm(), &copy);
  return {copy, true};
}

Team privateTeam(const Team& team) {
  if (team.size() > 1) return team.duplicate();
  static const MPI_Comm alone = [] {  // NOLINT(misc-misplaced-const)
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_SELF, &copy);
    return copy;
  }();
  return Team(alone);
}

Team Team::split(int colour, int key) const {
  MPI_Comm part = MPI_COMM_NULL;
  checkpoint();
  MPI_Comm_split(comm(), colour, key, &part);
  return {part, true};
}

Team Team::onThisNode() const {
  MPI_Comm node = MPI_COMM_NULL;
  checkpoint();
  MPI_Comm_split_type(comm(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  return {node, true};
}

bool Team::hasRanksOf(const Team& other) const {
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(comm(), other.comm(), &relation);
  return relation == MPI_IDENT || relation == MPI_CONGRUENT;
}

void Team::checkpoint() const {
  Vote nothing;
  if (size() > 1 && state_->unchecked == 0) agree(nullptr, nothing);
}

void Team::sumAndMax(double* values, std::size_t sums, std::size_t n) const {
  if (size() > 1 && n <= Vote::most) return vote(values, n, sums, false);
  reduce(values, sums, MPI_SUM);
  const Unchecked atOnce(*this);
  reduce(values + sums, n - sums, MPI_MAX);
}

void Team::checkpointWithRoom(std::size_t bytes) const {
  void* volatile untouched = size() > 1 ? ::operator new(bytes) : nullptr;
  ::operator delete(untouched);
  checkpoint();
}

void Team::fail(const std::exception_ptr& failure) const {
  Vote nothing;
  try {
    std::rethrow_exception(failure);
  } catch (const AgreedTag& agreed) {
    if (agreed.ranks < size()) agree(failure, nothing);
    throw;
  } catch (...) {
    agree(failure, nothing);
    throw;
  }
}

void Team::agree(const std::exception_ptr& failure, Vote& ballot) const {
  ballot.firstFailed = failure ? rank() : size();
  if (size() > 1) MPI_Allreduce(MPI_IN_PLACE, &ballot, 1, state_->voteType, state_->voteOp, comm());
  const int first = ballot.firstFailed;
  if (first == size()) return;

  Notice notice = first == rank() ? noticeOf(failure) : Notice{};
  MPI_Bcast(&notice, sizeof notice, MPI_BYTE, first, comm());
  if (notice.kind == Notice::Singular) throw Agreed<SingularError>(notice.message.data(), size());
  if (notice.kind == Notice::Input) throw Agreed<InputError>(notice.message.data(), size());
  throw Agreed<Error>(notice.message.data(), size());
}

void Team::broadcastBytes(void* bytes, std::size_t length) const {
  checkpoint();
  for (std::size_t done = 0; done < length; done += pieceBytes) {
    MPI_Bcast(static_cast<char*>(bytes) + done, static_cast<int>(std::min(pieceBytes, length - done)),
              MPI_BYTE, 0, comm());
  }
}

/// Only the ranks that have something for each other exchange their counts. Each enters a barrier once its
/// own have been taken, and listens until all have entered (Hoefler, Siebert and Lumsdaine, 2010).
std::vector<std::size_t> Team::incomingStarts(const std::vector<std::size_t>& counts) const {
  std::vector<std::size_t> start(size() + 1);
  std::vector<MPI_Request> sends;
  sends.reserve(size());
  const Checked apartFromTheLast(*this);
  checkpoint();
  start[rank() + 1] = counts[rank()];
  for (int p = 0; p < size(); ++p) {
    if (p != rank() && counts[p] > 0)
      MPI_Issend(&counts[p], sizeof counts[p], MPI_BYTE, p, countTag, comm(), &sends.emplace_back());
  }
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int isOver = size() == 1 ? 1 : 0, hasEntered = 0; isOver == 0;) {
    int hasArrived = 0;
    MPI_Status from;
    MPI_Iprobe(MPI_ANY_SOURCE, countTag, comm(), &hasArrived, &from);
    if (hasArrived != 0) {
      MPI_Recv(&start[from.MPI_SOURCE + 1], sizeof start[0], MPI_BYTE, from.MPI_SOURCE, countTag, comm(),
               MPI_STATUS_IGNORE);
    } else if (hasEntered != 0) {
      MPI_Test(&barrier, &isOver, MPI_STATUS_IGNORE);
    } else {
      MPI_Testall(count(sends), sends.data(), &hasEntered, MPI_STATUSES_IGNORE);
      if (hasEntered != 0) MPI_Ibarrier(comm(), &barrier);
    }
  }
  std::partial_sum(start.begin(), start.end(), start.begin());
  return start;
}

void Team::routeBytes(const void* out, const std::vector<std::size_t>& counts, void* in,
                      const std::vector<std::size_t>& start, std::size_t itemSize) const {
  const std::size_t items = std::accumulate(counts.begin(), counts.end(), start.back());
  std::vector<MPI_Request> requests;
  requests.reserve(2 * counts.size() + items * itemSize / pieceBytes);
  checkpoint();

  const auto post = [&](auto transfer, auto* bytes, std::size_t length, int peer) {
    for (std::size_t done = 0; done < length; done += pieceBytes) {
      transfer(bytes + done, static_cast<int>(std::min(pieceBytes, length - done)), MPI_BYTE, peer, routeTag,
               comm(), &requests.emplace_back());
    }
  };
  const char* next = static_cast<const char*>(out);
  for (int p = 0; p < size(); ++p) {
    char* inbox = static_cast<char*>(in) + start[p] * itemSize;
    if (p == rank()) {
      std::copy_n(next, counts[p] * itemSize, inbox);
    } else {
      post(MPI_Irecv, inbox, (start[p + 1] - start[p]) * itemSize, p);
      post(MPI_Isend, next, counts[p] * itemSize, p);
    }
    next += counts[p] * itemSize;
  }
  MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
}

}  // namespace Cimmino::detail
