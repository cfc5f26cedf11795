#include "Cimmino/adapters/Belos.hpp"

#include <BelosSolverFactory.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Trilinos_Details_LinearSolver.hpp>
#include <Trilinos_Details_LinearSolverFactory.hpp>

#include "Cimmino/adapters/LinearSolver.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

using Problem = SolverManager::Problem;

class BelosFace : public testing::Test {
 protected:
  BelosFace() {
    registerWithBelos();
    problem->setProblem();
  }

  auto create(const char* name, const Teuchos::ParameterList& list) const {
    auto manager =
        Belos::SolverFactory<double, MultiVector, Operator>().create(name, Teuchos::parameterList(list));
    manager->setProblem(problem);
    return manager;
  }
  double residual() const { return residualOf(application.dense(), application.gather(*x), b); }

  Application application{randomSparse(60, 1), {1, 3, 4, 1}};
  Dense b = randomDense(60, 2, 1);
  Teuchos::RCP<MultiVector> x = application.onDomain(Dense(60, 2));
  Teuchos::RCP<Problem> problem = Teuchos::rcp(new Problem(application.matrix(), x, application.onRange(b)));
};

TEST_F(BelosFace, SolvesWithTheTransposeAndBySweeps) {
  Teuchos::ParameterList list = parameters({{"Projection/Form", "Sweep"}});
  EXPECT_EQ(create("Block Cimmino", list.set("Transpose", true))->solve(), Belos::Converged);
  EXPECT_LE(residualOf(transpose(application.dense()), application.gather(*x), b), 1.001e-8);
}

TEST_F(BelosFace, ExistingListKeepsWorking) {
  const auto out = Teuchos::rcp(new std::ostringstream);
  Teuchos::ParameterList list = parameters(withBlocks(4));
  list.set("Convergence Tolerance", 1e-11)
      .set("Maximum Iterations", 200)
      .set("Block Size", 2)
      .set("Num Blocks", 30);
  list.set("Verbosity", Belos::StatusTestDetails)
      .set("Output Frequency", 5)
      .set<Teuchos::RCP<std::ostream>>("Output Stream", out);
  const auto manager = create("Block Cimmino", list);
  EXPECT_EQ(manager->solve(), Belos::Converged);
  EXPECT_LE(residual(), 1.001e-11);
  EXPECT_LE(manager->achievedTol(), 1e-11);
  EXPECT_EQ(manager->getCurrentParameters()->get<int>("Maximum Iterations"), 200);
  EXPECT_EQ(out->str().find("iteration 5:") != std::string::npos, world().isRoot());

  x->putScalar(0);
  manager->setParameters(Teuchos::parameterList(Teuchos::ParameterList().set("Maximum Iterations", 2)));
  EXPECT_EQ(manager->solve(), Belos::Unconverged);
  EXPECT_EQ(manager->getNumIters(), 2);
  manager->setParameters(Teuchos::parameterList(*manager->getValidParameters()));
  EXPECT_EQ(manager->solve(), Belos::Converged);
}

TEST_F(BelosFace, NoticesNewValues) {
  SolverManager manager(problem, Teuchos::parameterList(parameters(withBlocks(3))));
  manager.solve();
  Dense a = application.dense();
  for (int j = 0; j < 60; ++j) a(5, j) *= -4;
  application.setValues(a);
  EXPECT_EQ(manager.solve(), Belos::Converged);
  EXPECT_LE(residual(), 1.001e-8);
  EXPECT_EQ(manager.solver().statistics().partitions, 1);
}

TEST_F(BelosFace, RefusesWhatItCannotHonour) {
  EXPECT_THAT(messageOf([&] {
                create("Block Cimmino", parameters({{"Maximum Iteratons", "3"}}));
              }),
              HasSubstr("did you mean"));
  problem->setRightPrec(application.matrix());
  EXPECT_THAT(messageOf([&] { create("Block Cimmino", {})->solve(); }),
              HasSubstr("cannot use a preconditioner"));
  problem->setRightPrec(Teuchos::null);
  problem->setOperator(Solver(application.matrix()).projectionOperator());
  EXPECT_THAT(messageOf([&] { create("Block Cimmino", {})->solve(); }), HasSubstr("not a Tpetra::RowMatrix"));
}

TEST_F(BelosFace, OperatorWorksUnderStockBlockCg) {
  Solver solver(application.matrix(), parameters(withBlocks(4)));
  const auto xi = application.onDomain(Dense(60, 2));
  solver.projectRightHandSide(*xi, *application.onRange(b));
  problem = Teuchos::rcp(new Problem(solver.projectionOperator(), x, xi));
  problem->setProblem();
  EXPECT_EQ(
      create("Block CG", Teuchos::ParameterList().set("Block Size", 2).set("Convergence Tolerance", 1e-11))
          ->solve(),
      Belos::Converged);
  solver.unscale(*x);
  EXPECT_LT(residual(), 1e-9);
}

TEST_F(BelosFace, OperatorIsSymmetricPositiveDefinite) {
  const auto h = Solver(application.matrix(), parameters(withBlocks(5, {{"Partition/Replication", "0.3"}})))
                     .projectionOperator();
  const auto identity = application.onDomain(Dense::identity(60));
  const auto image = application.onDomain(Dense(60, 60));
  h->apply(*identity, *image);
  Dense dense = application.gather(*image);
  EXPECT_LT(distance(dense, transpose(dense)), 1e-12);
  EXPECT_GT(symmetricEigenvalues(dense, false).front(), 0.01);
}

TEST_F(BelosFace, SecondApplyOfTheOperatorAllocatesNothingOutsideTheDirectSolver) {
  const auto h = Solver(application.matrix(), parameters(withBlocks(5, {{"Projection/Form", "Sweep"}})))
                     .projectionOperator();
  const auto in = application.onDomain(randomDense(60, 3, 1));
  const auto image = application.onDomain(Dense(60, 3));
  h->apply(*in, *image);
  Dense expected = application.gather(*image);
  std::for_each(expected.data(), expected.data() + expected.size(), [](double& value) { value *= 2 + 3; });
  {
    const AllocationWatch watch;
    h->apply(*in, *image, Teuchos::TRANS, 2, 3);
  }
  EXPECT_EQ(AllocationWatch::seen(), 0);
  EXPECT_LT(distance(application.gather(*image), expected), 1e-12);
}

TEST_F(BelosFace, LinearSolverFactoryEntry) {
  registerLinearSolverFactory();
  const auto solver =
      Trilinos::Details::getLinearSolver<MultiVector, Operator, double>("Cimmino", "Block Cimmino");
  solver->setMatrix(application.matrix());
  solver->setParameters(Teuchos::parameterList(parameters(withBlocks(3))));
  solver->symbolic();
  solver->numeric();
  solver->solve(*x, *problem->getRHS());
  EXPECT_LE(residual(), 1.001e-8);
  solver->setParameters(
      Teuchos::parameterList(parameters(withBlocks(3, {{"Iteration/Maximum Iterations", "1"}}))));
  EXPECT_THAT(messageOf<Error>([&] { solver->solve(*x, *problem->getRHS()); }),
              HasSubstr("did not converge"));
}

}  // namespace
}  // namespace Cimmino::detail
