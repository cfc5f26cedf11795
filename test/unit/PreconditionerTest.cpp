// The linear maps of the plans that are no sum of projections.

#include <BelosSolverFactory.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/adapters/Ifpack2.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Grids.hpp"
#include "Planted.hpp"

namespace Cimmino::detail {
namespace {

using Teuchos::RCP;
using Vector = Tpetra::Vector<double>;

RCP<Vector> noiseOn(const RCP<const Map>& map, int seed) {
  const auto v = Teuchos::rcp(new Vector(map));
  for (const Id id : idsOf(*map)) v->replaceGlobalValue(id, noise(seed, id));
  return v;
}

struct Computed {
  Computed(const RCP<const RowMatrix>& matrix, const Values& values)
      : a(matrix), m(Teuchos::rcp(new Preconditioner(a))) {
    m->setParameters(parameters(values));
    m->compute();
  }
  Computed(const System& system, const Values& values) : Computed(asRowMatrix(system.matrix()), values) {}

  Vector applied(const Vector& x, Teuchos::ETransp mode = Teuchos::NO_TRANS) const {
    Vector y(x.getMap());
    m->apply(x, y, mode);
    return y;
  }

  /// Expects a linear map, whose transposed `apply` is its transpose, and which is symmetric only if it
  /// should be.
  void expectLinear(bool isSymmetric) const {
    const auto u = noiseOn(a->getRangeMap(), 1), v = noiseOn(a->getRangeMap(), 2);
    const Vector mu = applied(*u), mv = applied(*v);
    const double rounding = 1e-11 * mu.norm2();
    EXPECT_NEAR(v->dot(mu), u->dot(applied(*v, Teuchos::TRANS)), rounding);
    EXPECT_EQ(std::abs(v->dot(mu) - u->dot(mv)) < rounding, isSymmetric);
    u->update(3, *v, 1);
    Vector gap = applied(*u);
    gap.update(-1, mu, -3, mv, 1);
    EXPECT_LT(gap.norm2(), rounding);
  }

  /// Of one of Belos's own solvers, which must converge.
  int iterationsOf(const char* name) const {
    const auto x = Teuchos::rcp(new Vector(a->getDomainMap())),
               b = Teuchos::rcp(new Vector(a->getRangeMap()));
    b->putScalar(1);
    const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(a, x, b));
    problem->setRightPrec(m);
    problem->setProblem();
    const auto solver =
        Belos::SolverFactory<double, MultiVector, Operator>().create(name, Teuchos::parameterList());
    solver->setProblem(problem);
    EXPECT_EQ(solver->solve(), Belos::Converged);
    const double size = b->norm2();
    a->apply(*x, *b, Teuchos::NO_TRANS, -1, 1);
    EXPECT_LT(b->norm2(), 2e-8 * size);
    return solver->getNumIters();
  }

  RCP<const RowMatrix> a;
  RCP<Preconditioner> m;
};

TEST(Preconditioner, PoissonUnderASmallBudgetGetsASymmetricCycle) {
  const Computed poisson(cube(40), {{"Memory Budget", "50"}});
  EXPECT_THAT(poisson.m->description(), HasSubstr("Plan: multigrid"));
  poisson.expectLinear(true);
  EXPECT_LE(poisson.iterationsOf("GMRES"), 25);
  EXPECT_LE(poisson.iterationsOf("CG"), 25);
}

TEST(Preconditioner, MildConvectionUnderASmallBudgetGetsACycleToo) {
  const Computed convection(cube(40, 0.3), {{"Memory Budget", "50"}});
  EXPECT_THAT(convection.m->description(), HasSubstr("Plan: multigrid"));
  EXPECT_LE(convection.iterationsOf("GMRES"), 25);
}

TEST(Preconditioner, CycleServesContrastsConvectionAndScatteredRows) {
  const Values pinned{{"Strategy", "Multigrid"}};
  System scattered = cube(20);
  for (Entry& entry : scattered.entries)
    entry = {entry.row * 3001 % 8000, entry.column * 3001 % 8000, entry.value};
  for (const auto& [system, isSymmetric] :
       {std::pair{held(100, 100), true}, {held(100, 1, 3), false}, {scattered, true}, {held(3), true}}) {
    const Computed computed(system, pinned);
    computed.expectLinear(isSymmetric);
    EXPECT_LE(computed.iterationsOf(isSymmetric ? "CG" : "GMRES"), 45);
  }
}

TEST(Preconditioner, MassMatrixGetsRelaxation) {
  const Computed computed(mass(30), {{"Memory Budget", "60"}});
  EXPECT_THAT(computed.m->description(), HasSubstr("Plan: relaxation"));
  computed.expectLinear(true);
  EXPECT_LE(computed.iterationsOf("CG"), 40);
}

TEST(Preconditioner, SubsystemsGetTheirSquareParts) {
  const Dense a = Planted({10, 18, 12, 14}, 1e-2).dense();
  const Computed computed(Application(a).matrix(), withBlocks(4));
  EXPECT_THAT(computed.m->description(), HasSubstr("Plan: RIP blocks (LU)"));
  computed.expectLinear(false);
  EXPECT_LE(computed.iterationsOf("GMRES"), 15);

  System pair = held(20);
  for (const Entry& entry : held(20).entries)
    pair.entries.push_back({entry.row + 400, entry.column + 400, entry.value});
  for (Id i = 0; i < 400; i += 7) {
    const Id j = 400 + i * 37 % 400;
    pair.entries.insert(pair.entries.end(), {{i, i, 2e-3}, {i, j, -2e-3}, {j, i, -2e-3}, {j, j, 2e-3}});
  }
  pair.size = 800;
  const Computed symmetric(pair, withBlocks(2));
  EXPECT_THAT(symmetric.m->description(), HasSubstr("Plan: RIP blocks (LU)"));
  symmetric.expectLinear(true);
}

TEST(Preconditioner, OperatorStillGetsProjectionsOrExactFactors) {
  const auto a = asRowMatrix(cube(24).matrix());
  Solver solver(a, parameters({{"Memory Budget", "20"}}));
  const auto v = noiseOn(a->getRangeMap(), 1);
  solver.precondition(*v, *v);
  EXPECT_EQ(solver.statistics().plans.back().method, "multigrid");
  solver.projectionOperator();
  EXPECT_NE(solver.statistics().plans.back().method, "multigrid");
  EXPECT_NE(solver.statistics().plans.back().method, "relaxation");
}

}  // namespace
}  // namespace Cimmino::detail
