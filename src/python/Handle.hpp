#pragma once

#include <map>
#include <optional>

#include "workers/Offload.hpp"

namespace Cimmino::python {

/// The state of one `cimmino.Solver`. It is used, and destroyed, under the `LibraryLock`. All that a solve
/// changes lies here and not on the Python side, so threads can share a solver.
class Handle {
 public:
  /// What the caller took the system to be, when it made its vectors.
  struct Shape {
    long rows = 0, columns = 0;  ///< This rank's.
    bool isComplex = false;
  };

  /// `comm` is a Fortran handle. `ranks` is as for an `Offload`, and counts only without `comm` or a
  /// launcher.
  Handle(std::optional<int> comm, int ranks);

  void setParameters(const std::map<std::string, std::string>& byPath);
  template <class Index>
  void setMatrix(const detail::ArraySolver::Rows<Index>& rows, const double* values, bool isComplex);
  void setStructure(const detail::ArraySolver::Told& told);
  /// The report leaves out the notes that concern only earlier solves.
  workers::Answer run(const workers::Job& job, const Shape& expected, const workers::Watcher& watcher);

 private:
  /// The mark lasts as long as the returned object, which is for the length of one call.
  auto markInUse();

  detail::ArraySolver arrays_;
  workers::Offload offload_;
  workers::Reporter reporter_;
  Shape shape_;
  std::vector<std::string> earlierNotes_;
  bool isInUse_ = false;
};

}  // namespace Cimmino::python
