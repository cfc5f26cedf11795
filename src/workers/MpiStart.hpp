#pragma once

#include <map>
#include <string>

namespace Cimmino::workers {

/// The most worker ranks that a user may ask for.
constexpr int mostRanks = 1024;

/// Whether `mpiexec`, or a batch system's launcher, started this process or one of its ancestors.
bool wasLaunched();

/// Whether an entry of the environment, as `NAME=value`, is a launcher's word to MPI.
bool isFromLauncher(const std::string& entry);

/// Starts MPI for this process alone: no daemon, no network, no file, and so nothing to finalize.
void startMpiAlone();

/// Starts MPI with these variables in place of any launcher's. Afterwards the environment is as before, as
/// what Open MPI leaves there would mislead an `mpiexec` that this process starts.
void startMpiWith(const std::map<std::string, std::string>& variables);

}  // namespace Cimmino::workers
