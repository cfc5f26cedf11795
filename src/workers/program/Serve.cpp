// The workers' side of a `RemoteSolver`. Only rank 0 talks to the parent; all ranks use the shared memory.

#include <unistd.h>

#include <map>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/adapters/PlainStructure.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "workers/Channel.hpp"
#include "workers/Job.hpp"
#include "workers/program/Ranks.hpp"

namespace Cimmino::workers {
namespace {

using detail::Id;
using detail::Layout;
using detail::Team;

void tellParent(const Json& message) {
  if (!sendMessage(workersSocket, message)) _exit(RankFailed);
}

Json hearParent() {
  std::optional<Json> message = receiveMessage(workersSocket);
  if (!message) _exit(RankFailed);
  return std::move(*message);
}

/// `length` items of the array at `place` in the shared memory, from item `first` on.
template <class T>
std::vector<T> sharedItems(std::size_t place, std::size_t first, std::size_t length) {
  std::vector<T> items(length);
  readShared(workersMemory, place + first * sizeof(T), items.data(), length * sizeof(T));
  return items;
}

/// As the program deals rows to its ranks: evenly, and the two parts of a complex number together.
Layout layoutOf(const Team& team, Id n, bool isComplex) {
  const int parts = isComplex ? 2 : 1;
  return {team, Id{parts} * Layout::even(team, n / parts).local()};
}

/// Calls `copy(place, values, bytes)` for this rank's part of each column of the vectors at `place`.
template <class Copy>
void forOwnParts(const Layout& layout, int width, std::size_t place, std::vector<double>& mine, Copy copy) {
  const std::size_t length = layout.local();
  mine.resize(length * width);
  for (int j = 0; j < width; ++j) {
    copy(workersMemory, place + (j * layout.global() + layout.first()) * sizeof(double),
         mine.data() + j * length, length * sizeof(double));
  }
}

/// Passes progress on to the parent, and returns its answer.
Solver::Monitor parentsMonitor(bool needsEveryIteration) {
  return [=, lastTold = 0.0, goesOn = true](const Progress& progress) mutable {
    if (progress.iteration > 0 && !needsEveryIteration && MPI_Wtime() - lastTold < 0.05) return goesOn;
    lastTold = MPI_Wtime();
    tellParent({{"phase", progress.phase}, {"iteration", progress.iteration}, {"value", progress.value}});
    return goesOn = hearParent().get<bool>();
  };
}

class Twin {
 public:
  void takeMatrix(const Json& command) {
    const Team& team = arrays_.team();
    const bool isComplex = command["complex"];
    const Layout rows = layoutOf(team, command["rows"], isComplex);
    const Layout columns = layoutOf(team, command["columns"], isComplex);
    const MatrixPlaces places(rows.global(), command["entries"]);
    const detail::HeapReserve roomForCopies(4 * places.partition / team.size());
    arrays_.setMatrix(team.together([&] { return ownRows(rows, columns, places); }), command["base"],
                      isComplex);
    rows_ = rows;
    columns_ = columns;
    reporter_.forget();
    if (command["partitioned"] == 0) return;
    const Layout& split = command["partitioned"] == rows.global() ? rows : columns;
    arrays_.solver().setPartition(
        team.together([&] { return sharedItems<int>(places.partition, split.first(), split.local()); }));
  }

  void takeStructure(const Json& command) {
    const Team& team = arrays_.team();
    const auto layoutFor = [&](Id rows) {
      return rows == rows_->global() ? *rows_ : Layout::even(team, rows);
    };
    const auto panelOf = [&](const Json& part) {
      const Layout layout = layoutFor(part["rows"]);
      detail::Panel panel(layout.local(), part["width"]);
      const std::size_t rowBytes = panel.stride() * sizeof(double);
      readShared(workersMemory, part["place"].get<std::size_t>() + layout.first() * rowBytes, panel.row(0),
                 layout.local() * rowBytes);
      return panel;
    };
    arrays_.setStructure(team.together([&] {
      detail::PlainStructure plain{panelOf(command["coordinates"]), panelOf(command["near null space"]),
                                   panelOf(command["null space"])};
      const Layout ofFields = layoutFor(command["fields"]["rows"]);
      plain.fields = sharedItems<int>(command["fields"]["place"], ofFields.first(), ofFields.local());
      if (const Id edges = command["edges"]; edges > 0) {
        const Layout rows = layoutFor(edges);
        plain.gradient = ownRows(rows, layoutFor(command["coordinates"]["rows"]),
                                 {static_cast<std::size_t>(edges), command["entries"]});
      }
      plain.blockSize = command["block size"];
      return plain;
    }));
  }

  Json run(const Json& command) {
    const Team& team = arrays_.team();
    setParameters(command["parameters"]);
    const int width = command["width"];
    const Teuchos::ETransp mode = command["mode"];
    const Layout& unknowns = mode == Teuchos::NO_TRANS ? *columns_ : *rows_;
    const Layout& equations = mode == Teuchos::NO_TRANS ? *rows_ : *columns_;
    std::vector<double> x, b;
    team.together([&] {
      forOwnParts(unknowns, width, 0, x, readShared);
      forOwnParts(equations, width, unknowns.global() * width * sizeof(double), b, readShared);
    });
    if (team.isRoot()) arrays_.solver().setMonitor(parentsMonitor(command["every iteration"]));
    const Job job{width,
                  b.data(),
                  x.data(),
                  mode,
                  command["tolerance"],
                  command["do"] == "precondition",
                  command["absolute tolerance"]};
    const Answer answer = runJob(job, arrays_, reporter_);
    team.together([&] { forOwnParts(unknowns, width, 0, x, writeShared); });
    return {{"report", answer.report}, {"notes", answer.notes}};
  }

 private:
  static detail::Matrix ownRows(const Layout& rows, const Layout& columns, const MatrixPlaces& places) {
    detail::Csr own;
    if (rows.local() > 0)
      own.start = sharedItems<std::size_t>(0, rows.first(), rows.local() + std::size_t{1});
    const std::size_t first = own.start.front();
    for (std::size_t& start : own.start) start -= first;
    own.value = sharedItems<double>(places.values, first, own.start.back());
    own.index = sharedItems<int>(places.columns, first, own.start.back());
    std::vector<Id> ids(columns.global());
    std::iota(ids.begin(), ids.end(), 0);
    return {rows, columns, std::move(own), ids};
  }

  void setParameters(const Json& paths) {
    if (paths == parameters_) return;
    Teuchos::ParameterList list;
    for (const auto& [path, value] : paths.items())
      detail::setByPath(list, path, Teuchos::ParameterEntry(value.get<std::string>()));
    arrays_.setParameters(list);
    parameters_ = paths;
    reporter_.forget();
  }

  detail::ArraySolver arrays_{MPI_COMM_WORLD};
  std::optional<Layout> rows_, columns_;
  Json parameters_;
  Reporter reporter_;
};

Json nextCommand(const Ranks& ranks, const Team& team) {
  std::vector<std::uint8_t> bytes;
  if (team.isRoot()) bytes = Json::to_cbor(hearParent());
  pthread_barrier_wait(ranks.barrier);
  team.broadcast(bytes);
  return Json::from_cbor(bytes);
}

/// Only an `Error` is known to all ranks. Any other exception ends this rank, and so the others.
Json replyTo(const Json& command, Twin& twin) {
  try {
    const bool isMatrix = command["do"] == "take matrix";
    if (!isMatrix && command["do"] != "take structure") return twin.run(command);
    isMatrix ? twin.takeMatrix(command) : twin.takeStructure(command);
    return Json::object();
  } catch (const SingularError& error) {
    return {{"error", error.what()}, {"kind", "singular"}};
  } catch (const InputError& error) {
    return {{"error", error.what()}, {"kind", "input"}};
  } catch (const Error& error) {
    return {{"error", error.what()}, {"kind", "other"}};
  }
}

}  // namespace

void serve(const Ranks& ranks) {
  const Team team(MPI_COMM_WORLD);
  std::map<long, Twin> twins;
  if (team.isRoot()) tellParent("ready");
  for (;;) {
    const Json command = nextCommand(ranks, team);
    if (command["do"] == "drop") {
      twins.erase(command["solver"].get<long>());
      detail::releaseFreeMemory();
      continue;
    }
    // A parameter may name a file by a relative path. In between, the workers keep no folder in use.
    [[maybe_unused]] int failed = chdir(command.value("folder", "/").c_str());
    const Json reply = replyTo(command, twins[command["solver"].get<long>()]);
    failed = chdir("/");
    if (team.isRoot()) tellParent(reply);
  }
}

}  // namespace Cimmino::workers
