#include "workers/RemoteSolver.hpp"

#include <filesystem>
#include <iomanip>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/adapters/PlainStructure.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::workers {
namespace {

long twinsMade = 0;

void addByPath(Json& paths, const Teuchos::ParameterList& list, const std::string& folder) {
  for (auto item = list.begin(); item != list.end(); ++item) {
    const Teuchos::ParameterEntry& entry = list.entry(item);
    const std::string path = folder + list.name(item);
    if (entry.isList()) {
      addByPath(paths, Teuchos::getValue<Teuchos::ParameterList>(entry), path + "/");
    } else {
      paths[path] = detail::text(std::setprecision(17), entry.getAny(false));
    }
  }
}

}  // namespace

Json byPath(const Teuchos::ParameterList& parameters) {
  Json paths = Json::object();
  addByPath(paths, parameters, "");
  return paths;
}

RemoteSolver::RemoteSolver(std::shared_ptr<Pool> pool) : pool_(std::move(pool)), number_(++twinsMade) {}

RemoteSolver::~RemoteSolver() { pool_->post({{"do", "drop"}, {"solver", number_}}); }

void RemoteSolver::copyMatrix(Solver& original, const Watcher& watcher) {
  const detail::Context& context = dispatcherOf(original).context();
  const detail::MatrixArrays a = detail::arraysOf(original);
  rows_ = a.rows.rows;
  columns_ = a.columns;
  const std::size_t entries = a.rows.entries();
  const MatrixPlaces places(rows_, entries);
  const detail::OnExit release([&] { pool_->clearMemory(); });
  const int memory = pool_->memory();
  writeShared(memory, 0, a.rows.start, rows_ > 0 ? places.values : 0);
  writeShared(memory, places.values, a.rows.value, entries * sizeof(double));
  writeShared(memory, places.columns, a.rows.index, entries * sizeof(int));
  writeShared(memory, places.partition, context.userBlocks.data(), context.userBlocks.size() * sizeof(int));
  pool_->call({{"do", "take matrix"},
               {"solver", number_},
               {"rows", rows_},
               {"columns", columns_},
               {"entries", entries},
               {"base", a.base},
               {"complex", context.isComplex()},
               {"partitioned", context.userBlocks.size()}},
              watcher);
  if (!hasStructure_) copyStructure(detail::plainOf(context.team, context.structure), watcher);
  hasStructure_ = true;
}

void RemoteSolver::copyStructure(const detail::PlainStructure& structure, const Watcher& watcher) {
  // The gradient comes first, as a matrix does. The command says where each other part lies.
  const detail::Csr none;
  const detail::Csr& gradient = structure.gradient ? structure.gradient->local() : none;
  std::size_t end = 0;
  const auto append = [&](const auto* items, std::size_t length) {
    writeShared(pool_->memory(), end, items, length * sizeof(*items));
    return std::exchange(end, end + length * sizeof(*items));
  };
  append(gradient.start.data(), gradient.start.size());
  append(gradient.value.data(), gradient.entries());
  append(gradient.index.data(), gradient.entries());
  const auto appendPanel = [&](const detail::Panel& panel) {
    const std::size_t place = append(panel.row(0), static_cast<std::size_t>(panel.rows()) * panel.stride());
    return Json{{"place", place}, {"rows", panel.rows()}, {"width", panel.width()}};
  };
  pool_->call({{"do", "take structure"},
               {"solver", number_},
               {"edges", gradient.rows()},
               {"entries", gradient.entries()},
               {"coordinates", appendPanel(structure.coordinates)},
               {"near null space", appendPanel(structure.nearNullSpace)},
               {"null space", appendPanel(structure.nullSpace)},
               {"fields",
                {{"place", append(structure.fields.data(), structure.fields.size())},
                 {"rows", structure.fields.size()}}},
               {"block size", structure.blockSize}},
              watcher);
}

Answer RemoteSolver::run(const Job& job, const Teuchos::ParameterList& parameters, const Watcher& watcher) {
  const bool transposed = job.mode != Teuchos::NO_TRANS;
  const std::size_t xBytes = (transposed ? rows_ : columns_) * job.width * sizeof(double);
  const std::size_t bBytes = (transposed ? columns_ : rows_) * job.width * sizeof(double);
  const detail::OnExit release([&] { pool_->clearMemory(); });
  writeShared(pool_->memory(), 0, job.x, xBytes);
  writeShared(pool_->memory(), xBytes, job.b, bBytes);
  std::error_code ignored;
  Json reply = pool_->call({{"do", job.onlyPreconditions ? "precondition" : "solve"},
                            {"solver", number_},
                            {"width", job.width},
                            {"mode", job.mode},
                            {"tolerance", job.tolerance},
                            {"absolute tolerance", job.absoluteTolerance},
                            {"parameters", byPath(parameters)},
                            {"folder", std::filesystem::current_path(ignored).string()},
                            {"every iteration", watcher.needsEveryIteration}},
                           watcher);
  readShared(pool_->memory(), 0, job.x, xBytes);
  return {std::move(reply["report"]), reply["notes"]};
}

}  // namespace Cimmino::workers
