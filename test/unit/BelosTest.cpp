#include "Cimmino/adapters/Belos.hpp"

#include <BelosSolverFactory.hpp>
#include <BelosStatusTestGenResNorm.hpp>
#include <Tpetra_BlockCrsMatrix.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Trilinos_Details_LinearSolver.hpp>
#include <Trilinos_Details_LinearSolverFactory.hpp>

#include "Cimmino/adapters/Ifpack2.hpp"
#include "Cimmino/adapters/LinearSolver.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

using Problem = SolverManager::Problem;

/// Hides that an operator is a matrix.
class WithoutEntries : public Operator {
 public:
  explicit WithoutEntries(Teuchos::RCP<const Operator> op) : op_(std::move(op)) {}
  Teuchos::RCP<const Map> getDomainMap() const override { return op_->getDomainMap(); }
  Teuchos::RCP<const Map> getRangeMap() const override { return op_->getRangeMap(); }
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
             double beta) const override {
    op_->apply(x, y, mode, alpha, beta);
  }

 private:
  Teuchos::RCP<const Operator> op_;
};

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

TEST_F(BelosFace, WarmStartIsHeldAgainstWhatTheListNames) {
  const Dense exact = solveDense(application.dense(), b);
  // Of the residual, from a guess that is that far off.
  const auto fallFrom = [&](double offset, Teuchos::ParameterList list,
                            Belos::ReturnType expected = Belos::Converged) {
    Dense guess = exact;
    std::for_each(guess.data(), guess.data() + guess.size(), [=](double& value) { value *= 1 + offset; });
    x->assign(*application.onDomain(guess));
    list.setParameters(parameters(withBlocks(4))).set("Convergence Tolerance", 1e-4);
    const double before = residual();
    EXPECT_EQ(create("Block Cimmino", list)->solve(), expected);
    return residual() / before;
  };
  const auto named = [](const char* name, const char* scaling) {
    return Teuchos::ParameterList().set(name, scaling);
  };
  const char *implicit = "Implicit Residual Scaling", *initial = "Norm of Initial Residual";
  EXPECT_LE(fallFrom(1e-6, {}), 1.01e-4);
  EXPECT_LE(fallFrom(1e3, {}), 1.01e-7);
  for (const char* name : {implicit, "Explicit Residual Scaling", "Residual Scaling"}) {
    EXPECT_LE(fallFrom(1e-6, named(name, initial)), 1.01e-4);
    EXPECT_EQ(fallFrom(1e-9, named(name, "Norm of RHS")), 1);
  }
  EXPECT_LE(fallFrom(1e-6, named(implicit, "Norm of RHS").set("Explicit Residual Scaling", initial)),
            1.01e-4);
  EXPECT_LE(fallFrom(1e-6, named(implicit, "User Provided").set("User Defined Residual Scaling", 1e-6)),
            1e-4);
  // In a steady state only an explicit test asks for more than rounding allows.
  fallFrom(1e-15, {});
  fallFrom(1e-15, named(implicit, initial));
  fallFrom(1e-15, named("Explicit Residual Scaling", initial));
  fallFrom(1e-15, named(implicit, initial).set("Explicit Residual Test", true), Belos::Unconverged);
  EXPECT_LE(fallFrom(1e-6, named(implicit, "Norm of RHS").set("Residual Scaling", initial)), 1.01e-4);
  EXPECT_THAT(messageOf([&] { create("Block Cimmino", named(implicit, "Norm of b")); }),
              HasSubstr("does not know"));
}

TEST_F(BelosFace, TakesTheValidListOfEachCommonSolver) {
  for (const char* name : {"Block GMRES", "Pseudoblock GMRES", "Block CG", "Pseudoblock CG", "GCRODR",
                           "BiCGStab", "TFQMR", "MINRES"}) {
    x->putScalar(0);
    EXPECT_EQ(create("Block Cimmino", *create(name, {})->getValidParameters())->solve(), Belos::Converged)
        << name;
    EXPECT_LE(residual(), 1.001e-8);
  }
}

TEST_F(BelosFace, UsersStatusTestMustPassToo) {
  using Norm = Belos::StatusTestGenResNorm<double, MultiVector, Operator>;
  for (const auto& [form, tolerance] :
       {std::pair{Norm::Implicit, 1e-9}, {Norm::Explicit, 1e-9}, {Norm::Explicit, 1e-30}}) {
    x->putScalar(0);
    problem->setProblem();
    const auto manager =
        create("Block Cimmino", parameters(withBlocks(4)).set("Convergence Tolerance", 1e-2));
    const auto test = Teuchos::rcp(new Norm(tolerance));
    test->defineResForm(form, Belos::TwoNorm);
    manager->setUserConvStatusTest(test);
    EXPECT_EQ(manager->solve(), tolerance > 1e-16 ? Belos::Converged : Belos::Unconverged);
    EXPECT_LE(residual(), 1.001e-9);
  }
}

TEST_F(BelosFace, IteratesOnAMatrixFreeOperatorWithItsApproximation) {
  Dense rough = application.dense();
  const Dense factors = randomDense(60, 60, 5);
  for (std::size_t k = 0; k < rough.size(); ++k) rough.data()[k] *= 1 + 0.3 * factors.data()[k];
  const Application approximation(rough, {1, 3, 4, 1});
  problem->setOperator(Teuchos::rcp(new WithoutEntries(application.matrix())));
  const Teuchos::RCP<const Operator> holder = Teuchos::rcp(new Preconditioner(approximation.matrix()));
  for (const Teuchos::RCP<const Operator>& given :
       {Teuchos::RCP<const Operator>(approximation.matrix()), holder}) {
    x->putScalar(0);
    problem->setRightPrec(given);
    const auto manager = create("Block Cimmino", {});
    EXPECT_EQ(manager->solve(), Belos::Converged);
    EXPECT_LE(residual(), 1.001e-8);
    EXPECT_THAT(manager->getNumIters(), testing::AllOf(testing::Gt(3), testing::Lt(40)));
  }
  x->putScalar(0);
  EXPECT_EQ(create("Block Cimmino", Teuchos::ParameterList().set("Maximum Iterations", 2))->solve(),
            Belos::Unconverged);
}

TEST_F(BelosFace, MatrixFreeStallIsNotTakenForRounding) {
  // On a cyclic shift, GMRES gains nothing until its basis is as long as the cycle.
  Dense shift(60, 60), guess(60, 1), load(60, 1);
  for (int i = 0; i < 60; ++i) shift(i, (i + 1) % 60) = guess(i, 0) = load(i, 0) = 1;
  const Application cyclic(shift);
  for (const double offset : {1e-10, 1e-16}) {
    load(0, 0) = 1 + offset;
    problem = Teuchos::rcp(new Problem(Teuchos::rcp(new WithoutEntries(cyclic.matrix())),
                                       cyclic.onDomain(guess), cyclic.onRange(load)));
    problem->setRightPrec(Application(Dense::identity(60)).matrix());
    EXPECT_EQ(create("Block Cimmino", {})->solve(), offset > 1e-15 ? Belos::Unconverged : Belos::Converged);
  }
}

TEST_F(BelosFace, SolverTakesABlockMatrixAndItsTranspose) {
  constexpr int nodes = 20, side = 3;
  Dense a = randomDense(60, 60, 2);
  for (int i = 0; i < 60; ++i) {
    for (int j = 0; j < 60; ++j)
      a(i, j) = std::abs(i / side - j / side) <= 1 ? a(i, j) + (i == j ? 5 : 0) : 0;
  }
  const auto map = Teuchos::rcp(new Map(nodes, 0, application.matrix()->getComm()));
  const auto forBlocks = [&](auto visit) {
    for (const Id node : idsOf(*map)) {
      for (Id other = std::max<Id>(0, node - 1); other <= std::min<Id>(nodes - 1, node + 1); ++other)
        visit(node, other);
    }
  };
  Tpetra::CrsGraph<> graph(map, 3);
  forBlocks([&](Id node, Id other) { graph.insertGlobalIndices(node, 1, &other); });
  graph.fillComplete();
  const auto blocks = Teuchos::rcp(new Tpetra::BlockCrsMatrix<double>(graph, side));
  const auto setBlock = [&](Id node, Id other) {
    std::vector<double> values;
    values.reserve(std::size_t{side} * side);
    for (int k = 0; k < side * side; ++k)
      values.push_back(
          a(static_cast<int>(node) * side + k / side, static_cast<int>(other) * side + k % side));
    const int column = graph.getColMap()->getLocalElement(other);
    blocks->replaceLocalValues(map->getLocalElement(node), &column, values.data(), 1);
  };
  forBlocks(setBlock);

  Solver solver(blocks);
  MultiVector rightHandSides(blocks->getRangeMap(), 2);
  for (const Id id : idsOf(*rightHandSides.getMap())) {
    for (int j = 0; j < 2; ++j) rightHandSides.replaceGlobalValue(id, j, b(static_cast<int>(id), j));
  }
  for (const Teuchos::ETransp mode : {Teuchos::NO_TRANS, Teuchos::TRANS}) {
    MultiVector solution(blocks->getDomainMap(), 2);
    EXPECT_TRUE(solver.solve(solution, rightHandSides, mode).converged());
    EXPECT_LE(residualOf(mode == Teuchos::TRANS ? transpose(a) : a, Application(a).gather(solution), b),
              1.001e-8);
  }

  // Without compute(), a transposed solve and a fit must still be judged by the present values.
  Solver fit(blocks, parameters({{"Least Squares", "true"}}));
  for (const double change : {0.0, 1e-4, 3.0}) {
    a(7, 8) += change;
    forBlocks(setBlock);
    for (Solver* each : {&solver, &fit}) {
      MultiVector solution(blocks->getDomainMap(), 2);
      EXPECT_TRUE(each->solve(solution, rightHandSides, Teuchos::TRANS).converged());
      EXPECT_LE(residualOf(transpose(a), Application(a).gather(solution), b), 1.001e-8) << change;
    }
  }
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
