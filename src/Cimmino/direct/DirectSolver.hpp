#pragma once

#include <memory>
#include <string>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/linalg/Panel.hpp"
#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The name, as Amesos2 spells it, of a solver that can be used. Otherwise the error lists those that can.
std::string usableSolverName(const std::string& name);

/// Throws an `InputError` if this rank cannot hold so many factorizations by that solver at once.
void requireRoomForSolvers(const std::string& name, int blocks);

/// An `Amesos2::Solver` for one matrix, behind a light header. Calls are collective over the group. The
/// vectors lie on its ranks as the rows do.
class DirectSolver {
 public:
  /// Each rank gives its rows, with global column numbers. Only MUMPS, and only with an `order` on the root,
  /// takes rows from other ranks than that.
  DirectSolver(const FactorOptions& options, const Team& group, MatrixKind structure, SplitCsr matrix,
               std::vector<int> order = {});
  ~DirectSolver();
  DirectSolver(const DirectSolver&) = delete;
  DirectSolver& operator=(const DirectSolver&) = delete;

  /// This rank's share of the flops and entries. Amesos2's own solvers forecast only the matrix's size.
  /// The next two are those of `Engine`.
  Forecast analyze();
  std::vector<int> order() const;
  std::vector<int> matchedColumns() const;
  /// New values on the same pattern. The analysis is kept.
  void setValues(SplitCsr matrix);
  /// It may take that much memory on this rank.
  Verdict factor(double megabytes);

  /// Lays the columns that `solve` overwrites into `memory`, which it enlarges if it must. Nothing is
  /// allocated here while the width and the memory's place stay the same. A complex value is two
  /// neighbouring doubles, and the transpose is not conjugated. The values lie by columns, unless they may
  /// lie by rows and the solver is quicker so.
  Strided workspace(int width, std::vector<double>& memory, bool mayBeByRows = false);
  void solve(bool transposed = false);

 private:
  struct State;
  Team group_;  ///< Outlives the maps, which borrow its communicator.
  std::unique_ptr<State> state_;
};

}  // namespace Cimmino::detail
