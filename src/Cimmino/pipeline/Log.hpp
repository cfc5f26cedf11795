#pragma once

#include <functional>

#include "Cimmino/core/Statistics.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

enum class Phase { Scale, Partition, Factor, Iterate };

/// A solver's statistics and notes, and the line to the application's monitor.
class Log {
 public:
  explicit Log(Team team) : team_(std::move(team)) {}

  /// Runs `work` as part of a phase, which also shows in `Teuchos::TimeMonitor`. Collective.
  void during(Phase phase, const std::function<void()>& work);
  /// False once the monitor has asked to stop.
  bool report(const Progress& progress);
  void note(const std::string& message);

  Statistics statistics;
  std::function<bool(const Progress&)> monitor;
  bool stopRequested = false;

 private:
  Team team_;
};

}  // namespace Cimmino::detail
