#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/ComplexSolver.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

// The first release's signatures, and the order of its structures' members.
template <class Member>
constexpr bool has(Member Solver::* /*member*/) {
  return true;
}
static_assert(has<Result(MultiVector&, const MultiVector&)>(&Solver::solve));
static_assert(
    has<Result(const Teuchos::RCP<MultiVector>&, const Teuchos::RCP<const MultiVector>&)>(&Solver::solve));
static_assert(has<void(MultiVector&, const MultiVector&, double, double)>(&Solver::precondition));
static_assert(has<void()>(&Solver::initialize) && has<void()>(&Solver::compute));
static_assert(has<std::vector<int>()>(&Solver::partition) &&
              has<void(const std::vector<int>&)>(&Solver::setPartition));
static_assert(has<Teuchos::RCP<const Operator>()>(&Solver::projectionOperator));
static_assert(Residual{1, 2, 3, 4}.errorEstimate == 4 && static_cast<int>(Status::Interrupted) == 4);
static_assert(std::is_base_of_v<InputError, SingularError>);

TEST(Interface, NewParametersRedoOnlyWhatTheyTouch) {
  const Application application(randomSparse(80, 1));
  Solver solver(application.matrix(), parameters(withBlocks(3)));
  const auto countsAfter = [&](const Values& values) {
    solver.setParameters(parameters(values));
    EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
    return std::pair(solver.statistics().partitions, solver.statistics().factorizations);
  };
  EXPECT_EQ(countsAfter({}), std::pair(1, 1));
  EXPECT_EQ(countsAfter({{"Iteration/Convergence Tolerance", "1e-12"}, {"Iteration/Block Size", "4"}}),
            std::pair(1, 1));
  EXPECT_EQ(countsAfter({{"Projection/Form", "Augmented"}}), std::pair(1, 2));
  EXPECT_EQ(solver.statistics().augmentedBlocks, 3);
  EXPECT_THAT(messageOf([&] {
                solver.setParameters(parameters({{"Partition/Seed", "-1"}}));
              }),
              HasSubstr("Seed"));
  EXPECT_EQ(countsAfter(withBlocks(5)), std::pair(2, 3));
  EXPECT_EQ(solver.parameters().sublist("Iteration").get<double>("Convergence Tolerance"), 1e-12);
}

TEST(Interface, TransposedSolveUsesOneBlocksFactorsAndFollowsNewValues) {
  for (const int blocks : {0, 3}) {
    Dense a = randomSparse(50, 1);
    Application application(a, {1, 3, 4, 2, true});
    Solver solver(application.matrix(), parameters(withBlocks(blocks)));
    const Dense b = randomDense(50, 2, 1);
    for (const int factorizations : {1, 2}) {
      solver.compute();
      const auto x = application.onRange(Dense(50, 2));
      const Result result = solver.solve(*x, *application.onDomain(b), Teuchos::TRANS);
      EXPECT_TRUE(result.converged());
      EXPECT_LE(residualOf(transpose(a), application.gather(*x), b), 1.001e-8);
      EXPECT_TRUE(blocks > 0 ||
                  (result.iterations == 1 && solver.statistics().factorizations == factorizations));
      for (int j = 0; j < 50; ++j) a(7, j) *= -2;
      application.setValues(a);
    }
  }
}

TEST(Interface, ComplexSolverMatchesTheDenseRealForm) {
  const Application real(randomSparse(30, 1)), imaginary(chain(30));
  ComplexSolver solver(real.matrix(), imaginary.matrix(),
                       parameters(withBlocks(3, {{"Iteration/Convergence Tolerance", "1e-12"}})));
  const Dense br = randomDense(30, 2, 1), bi = randomDense(30, 2, 2);
  for (const auto mode : {Teuchos::NO_TRANS, Teuchos::TRANS, Teuchos::CONJ_TRANS}) {
    const auto xr = real.onDomain(Dense(30, 2)), xi = real.onDomain(Dense(30, 2));
    EXPECT_TRUE(solver.solve(*xr, *xi, *real.onRange(br), *real.onRange(bi), mode).converged());
    const Dense ar = mode == Teuchos::NO_TRANS ? real.dense() : transpose(real.dense());
    const Dense ai = mode == Teuchos::NO_TRANS ? imaginary.dense() : transpose(imaginary.dense());
    const double sign = mode == Teuchos::CONJ_TRANS ? -1 : 1;
    const Dense rr = ar * real.gather(*xr), ri = ar * real.gather(*xi), ir = ai * real.gather(*xr),
                ii = ai * real.gather(*xi);
    for (std::size_t k = 0; k < br.size(); ++k) {
      EXPECT_NEAR(rr.data()[k] - sign * ii.data()[k], br.data()[k], 1e-10);
      EXPECT_NEAR(ri.data()[k] + sign * ir.data()[k], bi.data()[k], 1e-10);
    }
  }
  const std::vector<int> blocks = gatherAll(solver.realForm().partition());
  for (std::size_t i = 0; i < blocks.size(); i += 2) EXPECT_EQ(blocks[i], blocks[i + 1]);
}

}  // namespace
}  // namespace Cimmino::detail
