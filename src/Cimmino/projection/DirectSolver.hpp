#pragma once

#include <memory>
#include <string>

#include "Cimmino/core/Panel.hpp"
#include "Cimmino/projection/Mumps.hpp"

namespace Cimmino::detail {

/// The name, as Amesos2 spells it, of a solver that can be used. Otherwise the error lists those that can.
std::string usableSolverName(const std::string& name);

/// An `Amesos2::Solver` for one matrix, behind a light header. Calls are collective over the group; the
/// matrix and the vectors are on its root.
class DirectSolver {
 public:
  DirectSolver(const std::string& name, const Team& group, Structure structure, const Csr& matrix,
               OrderingHints hints = {});
  ~DirectSolver();
  DirectSolver(const DirectSolver&) = delete;
  DirectSolver& operator=(const DirectSolver&) = delete;

  /// Only MUMPS forecasts more than the matrix's own size, and tells its order.
  Forecast analyze();
  std::vector<int> order() const;
  /// New values on the same pattern. The analysis is kept.
  void setValues(const Csr& matrix);
  Verdict factor();

  /// Lays the columns that `solve` overwrites into `memory`, which it enlarges if it must. Nothing is
  /// allocated while the width and the memory's place stay the same.
  Strided workspace(int width, std::vector<double>& memory);
  void solve();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace Cimmino::detail
