#include "Cimmino/pipeline/Context.hpp"

#include <Teuchos_TimeMonitor.hpp>
#include <array>

#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {

void Log::during(Phase phase, const std::function<void()>& work) {
  const std::array records{
      std::pair{"scale", &statistics.scale}, std::pair{"partition", &statistics.partition},
      std::pair{"factor", &statistics.factor}, std::pair{"iterate", &statistics.iterate}};
  const auto [name, record] = records[static_cast<int>(phase)];
  const Teuchos::TimeMonitor timer(*Teuchos::TimeMonitor::getNewCounter(std::string("Cimmino: ") + name));
  const double start = MPI_Wtime();
  report({name});
  if (phase != Phase::Iterate)
    team_.checkpoint();  // A set-up may begin with the collectives of a smaller group.
  work();
  std::array spent{MPI_Wtime() - start, peakMemory()};
  team_.reduce(spent.data(), spent.size(), MPI_MAX);
  record->seconds += spent[0];
  record->peakMegabytes = spent[1];
}

bool Log::report(const Progress& progress) {
  if (monitor && !monitor(progress)) stopRequested = true;
  return !stopRequested;
}

void Log::note(const std::string& message) {
  auto& notes = statistics.notes;
  constexpr std::size_t mostNotes = 100;  // A long sequence of systems must not grow memory.
  if (notes.size() < mostNotes && std::find(notes.begin(), notes.end(), message) == notes.end()) {
    notes.push_back(message);
  }
}

}  // namespace Cimmino::detail
