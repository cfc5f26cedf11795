#pragma once

#include "Cimmino/Solver.hpp"

namespace Cimmino {

/// Solves `(Ar + i Ai) (Xr + i Xi) = Br + i Bi`, through the equivalent real form. It behaves as `Solver`
/// does.
///
/// The two matrices have the same domain map and the same range map; their patterns may differ. Their values
/// are copied by the constructor and by `setMatrix`, so both must be fill complete by then.
class ComplexSolver {
 public:
  ComplexSolver(const Teuchos::RCP<const RowMatrix>& real, const Teuchos::RCP<const RowMatrix>& imaginary,
                const Teuchos::ParameterList& parameters = Teuchos::ParameterList());

  /// New values, or another matrix on the same ranks.
  void setMatrix(const Teuchos::RCP<const RowMatrix>& real, const Teuchos::RCP<const RowMatrix>& imaginary);
  /// `Teuchos::TRANS` solves with the transpose, and `Teuchos::CONJ_TRANS` with the conjugate transpose.
  Result solve(MultiVector& xReal, MultiVector& xImaginary, const MultiVector& bReal,
               const MultiVector& bImaginary, Teuchos::ETransp mode = Teuchos::NO_TRANS);

  /// The solver of the real form, for parameters, statistics, the monitor and `compute`. Its rows `2i` and
  /// `2i + 1` are the two parts of row i.
  Solver& realForm() { return solver_; }

 private:
  Teuchos::RCP<const RowMatrix> real_;  ///< For its maps and its communicator.
  Solver solver_;
};

}  // namespace Cimmino
