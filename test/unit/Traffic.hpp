#pragma once

namespace Cimmino::detail {

/// What this rank has asked of MPI since the program began, as its profiling interface shows it. MUMPS calls
/// MPI from Fortran, and is not seen.
struct Traffic {
  static Traffic soFar();
  Traffic operator-(const Traffic& before) const {
    return {bytes - before.bytes, collectives - before.collectives};
  }

  double bytes = 0;  ///< Received.
  int collectives = 0;
};

}  // namespace Cimmino::detail
