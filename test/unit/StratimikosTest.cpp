#include "Cimmino/adapters/Stratimikos.hpp"

#include <Stratimikos_DefaultLinearSolverBuilder.hpp>
#include <Thyra_DefaultAddedLinearOp.hpp>
#include <Thyra_DefaultBlockedLinearOp.hpp>
#include <Thyra_DefaultIdentityLinearOp.hpp>
#include <Thyra_DefaultMultipliedLinearOp.hpp>
#include <Thyra_DefaultScaledAdjointLinearOp.hpp>
#include <Thyra_MultiVectorStdOps.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Grids.hpp"

namespace Cimmino::detail {
namespace {

using ThyraOp = Teuchos::RCP<const Thyra::LinearOpBase<double>>;
using WithSolve = Thyra::LinearOpWithSolveBase<double>;

ThyraOp wrapped(const Teuchos::RCP<const Operator>& op) { return Thyra::createConstLinearOp(op); }

auto factoryFor(const Teuchos::ParameterList& own, bool asPreconditioner = false) {
  Stratimikos::DefaultLinearSolverBuilder builder;
  registerWithStratimikos(builder);
  const auto list = Teuchos::parameterList();
  list->set("Linear Solver Type", asPreconditioner ? "Belos" : "Block Cimmino");
  list->set("Preconditioner Type", asPreconditioner ? "Block Cimmino" : "None");
  list->sublist(asPreconditioner ? "Preconditioner Types" : "Linear Solver Types").set("Block Cimmino", own);
  builder.setParameterList(list);
  return builder.createLinearSolveStrategy("");
}

/// With ones on the right. Expects convergence, by the operator's own residual, and returns the iterations.
int solveOnes(const WithSolve& op, Thyra::EOpTransp mode = Thyra::NOTRANS) {
  const auto x = Thyra::createMembers(op.domain(), 1), b = Thyra::createMembers(op.range(), 1);
  Thyra::assign(x.ptr(), 0.0);
  Thyra::assign(b.ptr(), 1.0);
  const auto status = op.solve(mode, *b, x.ptr());
  EXPECT_EQ(status.solveStatus, Thyra::SOLVE_STATUS_CONVERGED);
  op.apply(mode, *x, b.ptr(), -1, 1);
  EXPECT_LE(Thyra::norm_2(*b->col(0)), 1.01e-8 * std::sqrt(op.range()->dim()));
  return status.extraParameters->get<int>("Iteration Count");
}

class StratimikosFace : public testing::Test {
 protected:
  auto build(const Values& values) const {
    return Thyra::linearOpWithSolve(*factoryFor(parameters(values)), wrapped(application.matrix()));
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

TEST_F(StratimikosFace, WarmStartIsImprovedAndOneSolveMayHaveItsOwnLimit) {
  const auto op = build(withBlocks(4, {{"Iteration/Convergence Tolerance", "1e-3"}}));
  solve(*op, {});
  const double first = residual();
  solve(*op, {});
  EXPECT_LE(residual(), 1.01e-3 * first);

  Thyra::SolveCriteria<double> limited;
  limited.extraParameters = Teuchos::parameterList(Teuchos::ParameterList().set("Maximum Iterations", 2));
  x->putScalar(0);
  const auto status = solve(*op, limited);
  EXPECT_EQ(status.solveStatus, Thyra::SOLVE_STATUS_UNCONVERGED);
  EXPECT_EQ(status.extraParameters->get<int>("Iteration Count"), 2);
  EXPECT_EQ(solve(*op, {}).solveStatus, Thyra::SOLVE_STATUS_CONVERGED);
}

TEST_F(StratimikosFace, TakesBlocksSumsMultiplesAndAdjoints) {
  const ThyraOp a = wrapped(application.matrix()),
                small = wrapped(Application(chain(25), {0, 2, 5, 1}).matrix());
  const ThyraOp sum = Thyra::add(a, Thyra::scale(0.1, Thyra::identity(a->range())));
  const ThyraOp none;
  const ThyraOp inner = Thyra::block2x2(sum, Thyra::scale(-0.1, a), none, Thyra::adjoint(a));
  for (const ThyraOp& op :
       {Thyra::scale(-3.0, a), Thyra::adjoint(a), inner, Thyra::block2x2(small, none, none, inner),
        Thyra::adjoint(Thyra::scale(2.0, inner))}) {
    for (const bool asPreconditioner : {false, true})
      EXPECT_LE(solveOnes(*Thyra::linearOpWithSolve(*factoryFor({}, asPreconditioner), op)), 2);
    solveOnes(*Thyra::linearOpWithSolve(*factoryFor({}), op), Thyra::TRANS);
  }
  EXPECT_THAT(messageOf([&] { Thyra::linearOpWithSolve(*factoryFor({}), Thyra::multiply(a, a)); }),
              HasSubstr("DefaultMultipliedLinearOp"));
}

TEST_F(StratimikosFace, BlocksAreFields) {
  const ThyraOp a = wrapped(Application(chain(40)).matrix());
  const ThyraOp weak = Thyra::scale(1e-3, Thyra::identity(a->range()));
  const auto factory = factoryFor(parameters({{"Strategy", "Fields"}}));
  EXPECT_LE(solveOnes(*Thyra::linearOpWithSolve(*factory, Thyra::block2x2(a, weak, weak, a))), 40);
  EXPECT_THAT(messageOf([&] { solveOnes(*Thyra::linearOpWithSolve(*factory, a)); }),
              HasSubstr("only one field"));
}

TEST_F(StratimikosFace, IteratesOnAMatrixFreeOperatorWithItsApproximation) {
  const ThyraOp a = wrapped(application.matrix());
  const ThyraOp free = Thyra::add(a, Thyra::scale(0.02, Thyra::multiply(a, a)));
  for (const bool asPreconditioner : {false, true}) {
    const auto factory = factoryFor({}, asPreconditioner);
    const auto op = factory->createOp();
    Thyra::initializeApproxPreconditionedOp(*factory, free, a, op.ptr());
    EXPECT_THAT(solveOnes(*op), testing::AllOf(testing::Gt(2), testing::Lt(20)));
  }
}

TEST_F(StratimikosFace, AssembledCopyFollowsValuesThatChangeInPlace) {
  const auto op = Thyra::linearOpWithSolve(*factoryFor({}), Thyra::scale(2.0, wrapped(application.matrix())));
  Dense a = application.dense();
  for (int j = 0; j < 60; ++j) a(5, j) *= -4;
  application.setValues(a);
  solveOnes(*op);
}

TEST_F(StratimikosFace, AssembledCopyFollowsAChangeBesideAPenalty) {
  Dense a = application.dense();
  a(5, 5) = 1e12;
  application.setValues(a);
  const auto op = Thyra::linearOpWithSolve(*factoryFor({}), Thyra::scale(2.0, wrapped(application.matrix())));
  for (int j = 0; j < 60; ++j) a(5, j) *= j == 5 ? 1 : -4;
  application.setValues(a);
  solveOnes(*op);
}

TEST_F(StratimikosFace, OnlyInitializeAndReuseOpKeepsOldFactors) {
  const auto factory =
      factoryFor(parameters({{"Strategy", "One Block"}, {"Projection/Precision", "Double"}}));
  const auto shifted = [](double amount) { return wrapped(asRowMatrix(cube(30).shift(amount).matrix())); };
  const auto op = Thyra::linearOpWithSolve(*factory, shifted(0));
  EXPECT_EQ(solveOnes(*op), 1);
  Thyra::initializeAndReuseOp(*factory, shifted(1e-3), op.ptr());
  EXPECT_GT(solveOnes(*op), 1);
  Thyra::initializeOp(*factory, shifted(2e-3), op.ptr());
  EXPECT_EQ(solveOnes(*op), 1);
}

TEST_F(StratimikosFace, NotesReachTheStatusAndTheVerboseStream) {
  Teuchos::ParameterList list = parameters({{"Iteration/Convergence Tolerance", "1e-30"}});
  list.sublist("VerboseObject").set("Verbosity Level", "low");
  const auto op = Thyra::linearOpWithSolve(*factoryFor(list), wrapped(application.matrix()));
  std::ostringstream out;
  op->setOStream(Teuchos::fancyOStream(Teuchos::rcpFromRef(out)));
  EXPECT_THAT(solve(*op, {}).message, HasSubstr("out of reach"));
  EXPECT_EQ(out.str().find("out of reach") != std::string::npos, world().isRoot());
}

TEST_F(StratimikosFace, ReportsWhatItCannotDo) {
  const auto op = build(withBlocks(4, {{"Iteration/Maximum Iterations", "1"}}));
  EXPECT_EQ(solve(*op, {}).solveStatus, Thyra::SOLVE_STATUS_UNCONVERGED);

  EXPECT_THAT(messageOf([&] { build({{"Presett", "Paper"}}); }), HasSubstr("did you mean"));
}

}  // namespace
}  // namespace Cimmino::detail
