#pragma once

#include <mpi.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// Items that arrived from other ranks, in the order of the senders.
template <class T>
struct Delivery {
  std::vector<T> items;
  std::vector<std::size_t> start;  ///< Rank p sent `items[start[p]]` up to `items[start[p + 1]]`.
};

/// A communicator on which a failure of one rank becomes the same exception on all.
///
/// Every collective here begins with a checkpoint: a reduction that asks whether any rank has failed.
/// A rank that throws unwinds to the enclosing `together`, which answers the checkpoint that the others
/// have reached. So code inside `together` may throw anywhere, on any rank. Code that communicates by
/// other means (Tpetra, MUMPS, Scotch) calls `checkpoint` first. A reduction of a few values travels with
/// its checkpoint, which then costs nothing.
class Team {
 public:
  /// Borrows `comm`.
  explicit Team(MPI_Comm comm);
  /// The same ranks on a communicator of their own, whose messages cannot meet the application's.
  Team duplicate() const;
  /// The ranks that give the same colour, in the order of `key`.
  Team split(int colour, int key) const;
  /// The ranks that share memory with this one.
  Team onThisNode() const;

  int rank() const { return state_->rank; }
  int size() const { return state_->size; }
  bool isRoot() const { return rank() == 0; }
  MPI_Comm comm() const { return state_->comm; }
  /// The same ranks in the same order.
  bool hasRanksOf(const Team& other) const;

  /// Throws if another rank has failed.
  void checkpoint() const;
  /// For a library that allocates between its collectives, where running out of memory could not be told to
  /// the other ranks: first makes sure that about so many bytes can be had.
  void checkpointWithRoom(std::size_t bytes) const;

  /// Runs `work` on every rank. Either all return, or all throw the lowest failing rank's `Error`.
  template <class Work>
  auto together(Work&& work) const {
    if constexpr (std::is_void_v<decltype(work())>) {
      try {
        work();
      } catch (...) {
        fail(std::current_exception());
      }
      checkpoint();
    } else {
      std::optional<decltype(work())> result;
      together([&] { result.emplace(work()); });
      return std::move(*result);
    }
  }

  /// While one lives, collectives skip their checkpoint. For inner loops that throw on all ranks or none.
  class Unchecked {
   public:
    explicit Unchecked(const Team& team) : depth_(team.state_->unchecked) { ++depth_; }
    ~Unchecked() { --depth_; }
    Unchecked(const Unchecked&) = delete;
    Unchecked& operator=(const Unchecked&) = delete;

   private:
    int& depth_;
  };

  /// Turns the checkpoints on again, for a part of an inner loop that allocates. End it with one.
  class Checked {
   public:
    explicit Checked(const Team& team) : depth_(team.state_->unchecked), before_(std::exchange(depth_, 0)) {}
    ~Checked() { depth_ = before_; }
    Checked(const Checked&) = delete;
    Checked& operator=(const Checked&) = delete;

   private:
    int& depth_;
    int before_;
  };

  /// `op` is `MPI_SUM`, `MPI_MAX` or `MPI_MIN`.
  template <class T>
  void reduce(T* values, std::size_t n, MPI_Op op) const {
    if (size() == 1) return;
    if (state_->unchecked == 0 && n <= Vote::most)
      return vote(values, n, op == MPI_SUM ? n : 0, op == MPI_MIN);
    checkpoint();
    MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(n), typeOf(values), op, comm());
  }
  /// Sums the first of the values, and takes the largest of each of the rest.
  void sumAndMax(double* values, std::size_t sums, std::size_t n) const;
  template <class T>
  T sum(T value) const {
    reduce(&value, 1, MPI_SUM);
    return value;
  }
  template <class T>
  T max(T value) const {
    reduce(&value, 1, MPI_MAX);
    return value;
  }
  template <class T>
  T min(T value) const {
    reduce(&value, 1, MPI_MIN);
    return value;
  }
  bool any(bool value) const { return max(value ? 1 : 0) != 0; }
  /// Whether every rank gives the same.
  bool agreesOn(Id value) const {
    Id extremes[] = {value, -value};
    reduce(extremes, 2, MPI_MAX);
    return extremes[0] == -extremes[1];
  }

  /// One value from each rank, on every rank.
  template <class T>
  std::vector<T> allGather(const T& value) const {
    std::vector<T> all(size());
    checkpoint();
    MPI_Allgather(&value, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, comm());
    return all;
  }

  /// Gives every rank the root's vector or string.
  template <class Container>
  void broadcast(Container& items) const {
    items.resize(max(isRoot() ? static_cast<Id>(items.size()) : 0));
    broadcastBytes(items.data(), items.size() * sizeof(items[0]));
  }

  /// Sends each rank p the next `counts[p]` of `items`.
  template <class T>
  Delivery<T> route(const T* items, const std::vector<std::size_t>& counts) const {
    static_assert(std::is_trivially_copyable_v<T>);
    Delivery<T> in{{}, incomingStarts(counts)};
    in.items.resize(in.start.back());
    routeBytes(items, counts, in.items.data(), in.start, sizeof(T));
    return in;
  }

  /// Sends `outgoing[p]` to rank p.
  template <class T>
  Delivery<T> route(std::vector<std::vector<T>> outgoing) const {
    std::vector<T> items = std::move(outgoing[0]);
    std::vector<std::size_t> counts{items.size()};
    for (int p = 1; p < size(); ++p) {
      counts.push_back(outgoing[p].size());
      items.insert(items.end(), outgoing[p].begin(), outgoing[p].end());
      outgoing[p] = std::vector<T>();
    }
    return route(items.data(), counts);
  }

  /// All ranks' items on the root; the others get none.
  template <class T>
  Delivery<T> gather(const T* items, std::size_t n) const {
    std::vector<std::size_t> counts(size());
    counts[0] = n;
    return route(items, counts);
  }
  template <class T>
  Delivery<T> gather(const std::vector<T>& items) const {
    return gather(items.data(), items.size());
  }

  /// The reverse of `gather`: each rank gets `mine` of the root's items, in the order of the ranks.
  template <class T>
  std::vector<T> scatter(const std::vector<T>& items, std::size_t mine) const {
    std::vector<std::size_t> counts = allGather(mine);
    if (!isRoot()) counts.assign(size(), 0);
    return route(items.data(), counts).items;
  }

 private:
  /// What a checkpoint reduces. It has one size, as a rank that has failed does not know which collective
  /// the others are in.
  struct Vote {
    static constexpr std::size_t most = 15;
    static void combine(void* from, void* into, int* votes, MPI_Datatype* type);

    int firstFailed = 0;
    std::uint8_t values = 0, sums = 0;  ///< The values after the sums take the largest,
    bool takesLeast = false;            ///< or the least.
    bool isReal = false;
    union {
      double real[most]{};
      Id whole[most];
    };
  };

  struct State {
    State(MPI_Comm communicator, bool own);
    ~State();
    State(const State&) = delete;
    State& operator=(const State&) = delete;

    MPI_Comm comm;
    bool owned;
    int rank = 0;
    int size = 1;
    int unchecked = 0;
    MPI_Datatype voteType = MPI_DATATYPE_NULL;
    MPI_Op voteOp = MPI_OP_NULL;
  };

  Team(MPI_Comm comm, bool owned) : state_(std::make_shared<State>(comm, owned)) {}
  [[noreturn]] void fail(const std::exception_ptr& failure) const;
  /// Reduces the vote, and throws if any rank has failed.
  void agree(const std::exception_ptr& failure, Vote& ballot) const;
  template <class T>
  void vote(T* values, std::size_t n, std::size_t sums, bool takesLeast) const {
    Vote ballot{0,          static_cast<std::uint8_t>(n), static_cast<std::uint8_t>(sums),
                takesLeast, std::is_floating_point_v<T>,  {}};
    const auto through = [&](auto* slots) {
      std::copy_n(values, n, slots);
      agree(nullptr, ballot);
      std::transform(slots, slots + n, values, [](auto value) { return static_cast<T>(value); });
    };
    if constexpr (std::is_floating_point_v<T>) {
      through(ballot.real);
    } else {
      through(ballot.whole);
    }
  }
  void broadcastBytes(void* bytes, std::size_t length) const;
  std::vector<std::size_t> incomingStarts(const std::vector<std::size_t>& counts) const;
  void routeBytes(const void* out, const std::vector<std::size_t>& counts, void* in,
                  const std::vector<std::size_t>& start, std::size_t itemSize) const;

  static MPI_Datatype typeOf(const int*) { return MPI_INT; }
  static MPI_Datatype typeOf(const Id*) { return MPI_LONG_LONG; }
  static MPI_Datatype typeOf(const double*) { return MPI_DOUBLE; }

  std::shared_ptr<State> state_;
};

/// The same ranks, on a communicator whose messages cannot meet the application's. Collective.
///
/// Teams of one rank all share one communicator: a new one costs a good part of a tiny solve, and MPI has
/// only so many.
Team privateTeam(const Team& team);

/// One rank can hold the shares of so many.
constexpr int fewRanks = 4;

/// Whether one rank may take in all of something that has so many entries, of which the fullest rank holds
/// `ofFullest`. That is quicker than distributed work while it is small, or shared by only a few ranks.
inline bool mayGather(double entries, double ofFullest) {
  constexpr double small = 1e6;
  return entries <= std::max(small, fewRanks * ofFullest);
}

/// How many further communicators MPI would give this process, counted up to `wanted`.
int spareCommunicators(int wanted);

/// False once MPI has been finalized: handles that outlive it are dropped, not freed.
bool mpiIsRunning();

}  // namespace Cimmino::detail
