#pragma once

// What a `Pool` and the workers' program agree on. It needs no Trilinos, so that the program's start can be
// tested under an MPI for which there is none.

namespace Cimmino::workers {

/// The descriptors as the workers' program inherits them.
constexpr int workersSocket = 3;
constexpr int workersMemory = 4;

/// The exit status of the workers' program, if not 128 plus the signal that ended a rank.
enum WorkersExit { Dismissed = 0, RankFailed = 1, NoRoomForMpi = 2, NoProcess = 3, RanksDidNotMeet = 4 };

}  // namespace Cimmino::workers
