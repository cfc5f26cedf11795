#include "Cimmino/adapters/Stratimikos.hpp"

#include <Stratimikos_DefaultLinearSolverBuilder.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Support.hpp"

namespace Cimmino::detail {
namespace {

class StratimikosFace : public testing::Test {
 protected:
  auto build(const Values& values) const {
    Stratimikos::DefaultLinearSolverBuilder builder;
    registerWithStratimikos(builder);
    const auto list = Teuchos::parameterList();
    list->set("Linear Solver Type", "Block Cimmino").set("Preconditioner Type", "None");
    list->sublist("Linear Solver Types").set("Block Cimmino", parameters(values));
    builder.setParameterList(list);
    const Teuchos::RCP<const Operator> op = application.matrix();
    return Thyra::linearOpWithSolve(*builder.createLinearSolveStrategy(""), Thyra::createConstLinearOp(op));
  }

  auto solve(const Thyra::LinearOpWithSolveBase<double>& op, const Thyra::SolveCriteria<double>& criteria,
             Thyra::EOpTransp mode = Thyra::NOTRANS) const {
    return op.solve(mode, *Thyra::createMultiVector(application.onRange(b)),
                    Thyra::createMultiVector(x).ptr(), Teuchos::ptrFromRef(criteria));
  }
  double residual() const { return residualOf(application.dense(), application.gather(*x), b); }

  Application application{randomSparse(60, 1)};
  Dense b = randomDense(60, 1, 1);
  Teuchos::RCP<MultiVector> x = application.onDomain(Dense(60, 1));
};

TEST_F(StratimikosFace, CriteriaSetTheTolerance) {
  const auto op = build(withBlocks(4, {{"Iteration/Convergence Tolerance", "1e-3"}}));
  EXPECT_EQ(solve(*op, {}).solveStatus, Thyra::SOLVE_STATUS_CONVERGED);
  const double loose = residual();
  EXPECT_THAT(loose, testing::AllOf(testing::Gt(1e-5), testing::Le(1e-3)));
  solve(*op, {{Thyra::SOLVE_MEASURE_NORM_RESIDUAL, Thyra::SOLVE_MEASURE_NORM_INIT_RESIDUAL}, 1e-2});
  EXPECT_LE(residual(), 1e-2 * loose);
  EXPECT_LE(
      solve(*op, {{Thyra::SOLVE_MEASURE_NORM_RESIDUAL, Thyra::SOLVE_MEASURE_NORM_RHS}, 1e-12}).achievedTol,
      1e-12);
  EXPECT_LE(residual(), 1.01e-12);
}

TEST_F(StratimikosFace, SolvesWithTheTranspose) {
  EXPECT_EQ(solve(*build({}), {}, Thyra::TRANS).solveStatus, Thyra::SOLVE_STATUS_CONVERGED);
  EXPECT_LE(residualOf(transpose(application.dense()), application.gather(*x), b), 1.001e-8);
}

TEST_F(StratimikosFace, ReportsWhatItCannotDo) {
  const auto op = build(withBlocks(4, {{"Iteration/Maximum Iterations", "1"}}));
  EXPECT_EQ(solve(*op, {}).solveStatus, Thyra::SOLVE_STATUS_UNCONVERGED);

  EXPECT_THAT(messageOf([&] { build({{"Presett", "Paper"}}); }), HasSubstr("did you mean"));
}

}  // namespace
}  // namespace Cimmino::detail
