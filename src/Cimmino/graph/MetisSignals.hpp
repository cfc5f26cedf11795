#pragma once

namespace Cimmino::detail {

/// While it lives, this thread may call METIS, and SIGTERM and SIGABRT still reach the application.
///
/// METIS reports its errors by raising those two, and for the length of a call installs a handler that
/// jumps back to the call's start. Handlers belong to the whole process, but the jump's target to one
/// thread, so a signal that another thread takes is a crash. METIS also puts back the application's
/// handlers without their flags.
class MetisSignals {
 public:
  MetisSignals();
  ~MetisSignals();
  MetisSignals(const MetisSignals&) = delete;
  MetisSignals& operator=(const MetisSignals&) = delete;
};

}  // namespace Cimmino::detail
