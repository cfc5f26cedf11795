#include "python/Handle.hpp"

#include <algorithm>

#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "workers/MpiStart.hpp"

namespace Cimmino::python {
namespace {

void requireMpi() {
  if (!detail::mpiIsRunning()) throw Error("MPI has been finalized");
}

MPI_Comm communicatorOf(std::optional<int> comm) {
  requireMpi();
  return comm ? MPI_Comm_f2c(*comm) : MPI_COMM_SELF;
}

bool has(const std::vector<std::string>& notes, const std::string& note) {
  return std::find(notes.begin(), notes.end(), note) != notes.end();
}

}  // namespace

auto Handle::markInUse() {
  requireMpi();
  if (!std::exchange(isInUse_, true)) return detail::OnExit([this] { isInUse_ = false; });
  throw InputError(detail::isForkedChild()
                       ? "a solver cannot be used from its own callback, or in a process that was forked "
                         "during one of its solves"
                       : "a solver cannot be used from its own callback");
}

Handle::Handle(std::optional<int> comm, int ranks)
    : arrays_(communicatorOf(comm)), offload_(comm || workers::wasLaunched() ? 1 : ranks) {}

void Handle::setParameters(const std::map<std::string, std::string>& byPath) {
  const auto inUse = markInUse();
  Teuchos::ParameterList list;
  for (const auto& [path, value] : byPath) detail::setByPath(list, path, Teuchos::ParameterEntry(value));
  arrays_.setParameters(list);
  reporter_.forget();
}

template <class Index>
void Handle::setMatrix(const detail::ArraySolver::Rows<Index>& rows, const double* values, bool isComplex) {
  const auto inUse = markInUse();
  arrays_.setMatrix(rows, values, isComplex);
  shape_ = {rows.rows, rows.columns, isComplex};
  offload_.matrixChanged();
  reporter_.forget();
}

template void Handle::setMatrix(const detail::ArraySolver::Rows<std::int32_t>&, const double*, bool);
template void Handle::setMatrix(const detail::ArraySolver::Rows<std::int64_t>&, const double*, bool);

void Handle::setStructure(const detail::ArraySolver::Told& told) {
  const auto inUse = markInUse();
  arrays_.setStructure(told);
  offload_.structureChanged();
  reporter_.forget();
}

workers::Answer Handle::run(const workers::Job& job, const Shape& expected, const workers::Watcher& watcher) {
  const auto inUse = markInUse();
  if (expected.rows != shape_.rows || expected.columns != shape_.columns ||
      expected.isComplex != shape_.isComplex)
    throw InputError("another thread has given the solver a matrix that these vectors do not fit");
  workers::Answer answer = offload_.run(
      arrays_.solver(), arrays_.parameters(), watcher, [&] { return runJob(job, arrays_, reporter_); },
      [&] { return job; });
  if (job.onlyPreconditions) return answer;
  detail::Json& notes = answer.report["notes"];
  const std::vector<std::string> earlier =
      std::exchange(earlierNotes_, notes.get<std::vector<std::string>>());
  notes.clear();
  for (const std::string& note : earlierNotes_) {
    if (has(answer.notes, note) || !has(earlier, note)) notes.push_back(note);
  }
  return answer;
}

}  // namespace Cimmino::python
