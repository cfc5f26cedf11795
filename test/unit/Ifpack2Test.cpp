#include "Cimmino/adapters/Ifpack2.hpp"

#include <BelosSolverFactory.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Ifpack2_AdditiveSchwarz.hpp>
#include <Ifpack2_LocalFilter.hpp>

#include "Support.hpp"

namespace Cimmino::detail {
namespace {

class Ifpack2Face : public testing::Test {
 protected:
  void prepare(const Values& values) const {
    preconditioner->setParameters(parameters(values));
    preconditioner->initialize();
    preconditioner->compute();
  }

  Dense applied(const Dense& in) const {
    const auto out = application.onDomain(in);
    out->putScalar(std::nan(""));
    preconditioner->apply(*application.onRange(in), *out);
    return application.gather(*out);
  }

  void expectGmresConvergesWith(const Teuchos::RCP<const Operator>& m) const {
    const auto x = application.onDomain(Dense(90, 1));
    const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
        application.matrix(), x, application.onRange(b)));
    problem->setRightPrec(m);
    problem->setProblem();
    const auto list = Teuchos::parameterList(Teuchos::ParameterList().set("Maximum Iterations", 40));
    const auto gmres = Belos::SolverFactory<double, MultiVector, Operator>().create("GMRES", list);
    gmres->setProblem(problem);
    EXPECT_EQ(gmres->solve(), Belos::Converged);
    EXPECT_LT(residualOf(application.dense(), application.gather(*x), b), 1e-7);
  }

  Application application{chain(90)};
  Dense b = randomDense(90, 1, 1);
  Teuchos::RCP<Preconditioner> preconditioner = Teuchos::rcp(new Preconditioner(application.matrix()));
};

TEST_F(Ifpack2Face, ApplyIsAFixedLinearMap) {
  for (const char* sweeps : {"0", "3"}) {
    prepare(withBlocks(3, {{"Preconditioner/Sweeps", sweeps}}));
    const Dense mb = applied(Dense::identity(90)) * b;
    EXPECT_LT(distance(applied(b), mb), 1e-9 * largest(mb));

    const auto both = application.onRange(b);
    preconditioner->apply(*both, *both, Teuchos::NO_TRANS, 2, -3);
    Dense expected = b;
    for (int i = 0; i < 90; ++i) expected(i, 0) = 2 * mb(i, 0) - 3 * b(i, 0);
    EXPECT_LT(distance(application.gather(*both), expected), 1e-9 * largest(mb));
    expectGmresConvergesWith(preconditioner);
  }
}

TEST_F(Ifpack2Face, OneBlockIsTheInverse) {
  prepare(withBlocks(1));
  EXPECT_LT(residualOf(application.dense(), applied(b), b), 1e-12);
}

TEST_F(Ifpack2Face, WorksInsideAdditiveSchwarz) {
  for (const int overlap : {0, 2}) {
    const auto inner = Teuchos::rcp(new Preconditioner);
    inner->setParameters(parameters(withBlocks(2)));
    const auto schwarz = Teuchos::rcp(new Ifpack2::AdditiveSchwarz<RowMatrix>(application.matrix()));
    schwarz->setParameters(Teuchos::ParameterList().set("schwarz: overlap level", overlap));
    schwarz->setInnerPreconditioner(inner);
    schwarz->initialize();
    schwarz->compute();
    expectGmresConvergesWith(schwarz);
    EXPECT_GT(inner->getNumApply(), 0);
  }
}

TEST_F(Ifpack2Face, RefusesAnApplyThatItCannotDo) {
  const auto v = application.onRange(b);
  EXPECT_THAT(messageOf([&] { preconditioner->apply(*v, *v); }), HasSubstr("needs compute()"));
}

TEST_F(Ifpack2Face, TransposedApplyIsTheTranspose) {
  for (const Values& values :
       {withBlocks(1), withBlocks(3),
        withBlocks(3, {{"Preconditioner/Sweeps", "2"}, {"Projection/Form", "Augmented"}}),
        Values{{"Projection/Form", "Sweep"}}}) {
    preconditioner = Teuchos::rcp(new Preconditioner(application.matrix()));
    prepare(values);
    const Dense expected = transpose(applied(Dense::identity(90))) * b;
    const auto v = application.onDomain(b);
    preconditioner->apply(*v, *v, Teuchos::TRANS);
    EXPECT_LT(distance(application.gather(*v), expected), 1e-8 * largest(expected));
  }
}

TEST_F(Ifpack2Face, CountsItsCalls) {
  prepare(withBlocks(3));
  preconditioner->compute();
  applied(b);
  EXPECT_EQ(std::tuple(preconditioner->getNumInitialize(), preconditioner->getNumCompute(),
                       preconditioner->getNumApply()),
            std::tuple(1, 2, 1));
  EXPECT_GT(preconditioner->getComputeTime(), 0);
}

TEST_F(Ifpack2Face, DescribesItselfOnTheRoot) {
  prepare(withBlocks(3));
  std::ostringstream out;
  preconditioner->describe(*Teuchos::fancyOStream(Teuchos::rcpFromRef(out)), Teuchos::VERB_HIGH);
  EXPECT_EQ(out.str().find("Blocks: 3") != std::string::npos, world().isRoot());
}

TEST_F(Ifpack2Face, NewMatrixNeedsANewSetUp) {
  prepare(withBlocks(3));
  preconditioner->setMatrix(Application(chain(20)).matrix());
  EXPECT_FALSE(preconditioner->isInitialized() || preconditioner->isComputed());
}

TEST_F(Ifpack2Face, SolverTakesARowMatrixThatIsNoCrsMatrix) {
  const Application alone(randomSparse(90, 1), {}, Team(MPI_COMM_SELF));
  Solver solver(Teuchos::rcp(new Ifpack2::LocalFilter<RowMatrix>(alone.matrix())), parameters(withBlocks(3)));
  Dense x;
  EXPECT_TRUE(alone.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(alone.dense(), x, b), 1.001e-8);
}

}  // namespace
}  // namespace Cimmino::detail
