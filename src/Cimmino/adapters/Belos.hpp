#pragma once

#include <BelosSolverManager.hpp>
#include <BelosTpetraAdapter.hpp>

#include "Cimmino/Solver.hpp"

namespace Cimmino {

/// After this, `Belos::SolverFactory<double, MultiVector, Operator>` creates the solver as "Block Cimmino".
void registerWithBelos();

namespace detail {
class SolverSlot;
struct Demands;
}  // namespace detail

/// The solver as a Belos solver manager.
///
/// Its list is `Solver`'s, with Belos's usual top-level names beside it. If the problem's operator is a
/// `Tpetra::RowMatrix`, it may have no preconditioner. Any other operator needs an assembled approximation in
/// the place of one: a `RowMatrix`, or an Ifpack2 preconditioner that holds it. Each `solve` notices new
/// values in the matrix.
class SolverManager : public Belos::SolverManager<double, MultiVector, Operator> {
 public:
  using Problem = Belos::LinearProblem<double, MultiVector, Operator>;
  using StatusTest = Belos::StatusTest<double, MultiVector, Operator>;
  using Combination = Belos::StatusTestCombo<double, MultiVector, Operator>;

  explicit SolverManager(const Teuchos::RCP<Problem>& problem = Teuchos::null,
                         const Teuchos::RCP<Teuchos::ParameterList>& parameters = Teuchos::null);
  ~SolverManager() override;
  SolverManager(const SolverManager&) = delete;
  SolverManager& operator=(const SolverManager&) = delete;

  void setProblem(const Teuchos::RCP<Problem>& problem) override { problem_ = problem; }
  /// As in Belos, what is not named keeps its value.
  void setParameters(const Teuchos::RCP<Teuchos::ParameterList>& parameters) override;
  /// The test sees the answer once the solver's own test has ended the solve. With `SEQ` or `AND` the solve
  /// goes on until both pass, and with `OR` either will do.
  void setUserConvStatusTest(const Teuchos::RCP<StatusTest>& test,
                             const Combination::ComboType& type = Combination::SEQ) override;
  /// The test sees each answer, and decides nothing.
  void setDebugStatusTest(const Teuchos::RCP<StatusTest>& test) override { debugTest_ = test; }
  void reset(Belos::ResetType type) override;
  /// Collective. `Unconverged` for any status but `Converged`; `result` tells which. Only a user's test that
  /// is joined by `OR` can give `Converged` for a residual that has not passed.
  Belos::ReturnType solve() override;
  /// With the transpose of the problem's operator, or without, whatever the parameter "Transpose" says.
  Belos::ReturnType solve(Teuchos::ETransp mode);

  const Problem& getProblem() const override;
  Teuchos::RCP<const Teuchos::ParameterList> getValidParameters() const override;
  Teuchos::RCP<const Teuchos::ParameterList> getCurrentParameters() const override;
  /// The stopping test's worst value in the last solve.
  double achievedTol() const override { return achieved_; }
  int getNumIters() const override { return result_.iterations; }
  /// Whether the last solve stagnated.
  bool isLOADetected() const override { return result_.status == Status::Stagnated; }
  Teuchos::RCP<Belos::SolverManager<double, MultiVector, Operator>> clone() const override;
  std::string description() const override { return "Block Cimmino"; }

  /// The full outcome of the last solve.
  const Result& result() const { return result_; }
  /// The solver for the present problem and parameters. Collective. `solve` replaces its monitor.
  Solver& solver();

 private:
  /// Solves, and solves further for as long as the user's test asks.
  void solveUnderTests(detail::Demands demands);

  Teuchos::RCP<Problem> problem_;
  Teuchos::ParameterList own_, belos_;
  Teuchos::RCP<StatusTest> userTest_, debugTest_;
  bool eitherTestPasses_ = false, userTestHasPassed_ = false;
  std::unique_ptr<detail::SolverSlot> slot_;
  Result result_;
  double achieved_ = 0;
};

}  // namespace Cimmino
