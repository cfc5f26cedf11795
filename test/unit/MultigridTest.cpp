#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/multigrid/Suitability.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Grids.hpp"

namespace Cimmino::detail {
namespace {

const Values pinned{{"Strategy", "Multigrid"}};

double one(Id /*i*/) { return 1; }
double anySign(Id i) { return std::copysign(1.0, noise(1, i)); }
double anySize(Id i) { return std::pow(10.0, 3 * noise(2, i)); }
double anyFactor(Id i) { return anySign(i) * anySize(i); }

struct Outcome {
  Result result;
  Statistics statistics;
  const Statistics::Attempt& plan() const { return statistics.plans.back(); }
};

/// For a right-hand side in A's range. Expects convergence, by a residual of its own.
Outcome solve(Solver& solver, const CrsMatrix& a, int columns = 1) {
  const auto x = Teuchos::rcp(new MultiVector(a.getDomainMap(), columns));
  const auto b = Teuchos::rcp(new MultiVector(a.getRangeMap(), columns));
  Panel exact = panelOf(*x);
  for (int i = 0; i < exact.rows(); ++i) {
    for (int j = 0; j < columns; ++j) exact(i, j) = 1 + noise(3 + j, a.getDomainMap()->getGlobalElement(i));
  }
  a.apply(multiVectorOf(exact, a.getDomainMap()), *b);
  const Result result = solver.solve(x, b);
  EXPECT_TRUE(result.converged());
  MultiVector r(*b, Teuchos::Copy);
  a.apply(*x, r, Teuchos::NO_TRANS, -1, 1);
  for (int j = 0; j < columns; ++j) EXPECT_LE(r.getVector(j)->norm2(), 1.01e-8 * b->getVector(j)->norm2());
  return {result, solver.statistics()};
}

Outcome solve(const System& system, const Values& values = {}, int columns = 1) {
  const auto a = toTpetra(system.matrix());
  Solver solver(a, parameters(values));
  return solve(solver, *a, columns);
}

/// Expects the same under the quick scaling of the defaults as under the thorough one.
Suitability::Kind kindOf(const System& system) {
  const auto under = [&](const ScalingOptions& options) {
    Matrix b = system.matrix();
    const Scaling scaling = scale(b, options);
    return assess(b, scaling).kind;
  };
  const Suitability::Kind kind = under({});
  EXPECT_EQ(under({ScalingType::Equilibrate, 0.2, ScalingEffort::Quick}), kind);
  return kind;
}

TEST(Multigrid, IterationsDoNotGrowWithTheMesh) {
  for (const Id side : {1, 2, 7, 40, 200}) {
    const Outcome outcome = solve(held(side, 1e4), pinned);
    EXPECT_EQ(outcome.plan().method, "multigrid");
    EXPECT_EQ(outcome.plan().iteration, "Flexible CG");
    EXPECT_LE(outcome.result.iterations, 20) << side;
  }
}

TEST(Multigrid, ConvectionTakesTheNonsymmetricMethod) {
  const Outcome outcome = solve(held(150, 1, 3), pinned);
  EXPECT_EQ(outcome.plan().iteration, "GCR");
  EXPECT_LE(outcome.result.iterations, 25);
}

TEST(Multigrid, MarkovChainConvergesWhicheverWayItsNullPivotIsRounded) {
  for (Id side = 100; side < 108; ++side) {
    System chain{side * side, {}};
    for (const auto& [from, to, value] : recirculating(side, 3).entries) {
      if (from != to) chain.entries.insert(chain.entries.end(), {{to, from, value}, {from, from, -value}});
    }
    EXPECT_LE(solve(chain, pinned).result.iterations, 30) << side;
  }
}

TEST(Multigrid, DefaultsTakeItForDiffusionAndRelaxationForADominantDiagonal) {
  for (const auto& [shift, method] : {std::pair{0.0, "multigrid"}, {1.0, "relaxation"}}) {
    const Outcome outcome = solve(held(400).shift(shift));
    EXPECT_EQ(outcome.plan().method, method);
    EXPECT_EQ(outcome.statistics.plans.size(), 1U);
    EXPECT_EQ(outcome.statistics.abandonedSeconds, 0);
    EXPECT_LE(outcome.result.iterations, 20);
  }
}

TEST(Multigrid, ScalingsAndSignsHideNothing) {
  using Factor = double (*)(Id);
  const Factor minus = [](Id) { return -1e-200; };
  const std::pair<Factor, Factor> scalings[] = {
      {minus, one}, {anyFactor, one}, {one, anyFactor}, {anySign, anySign}, {anySize, anySize}};
  for (const double wind : {0.0, 1.0}) {
    for (const auto& scaling : scalings) {
      SCOPED_TRACE(testing::Message() << "wind " << wind << ", scaling " << &scaling - scalings);
      const System system = held(100, 100, wind).scale(scaling.first, scaling.second);
      EXPECT_EQ(kindOf(system), Suitability::NearMMatrix);
      // Scaled on both sides, convection across jumps defeats the coarse levels, and another plan takes over.
      if (wind > 0 && scaling.first == anySize) {
        solve(system);
      } else if (scaling.first != minus) {
        EXPECT_LE(solve(system, pinned).result.iterations, 40);
      }
    }
  }
}

TEST(Multigrid, PenaltiesAndANormalizingRowHideNothing) {
  System normalized = floating(100);
  std::vector<Entry> ones;
  for (Id j = 0; j < normalized.size; ++j) ones.push_back({normalized.size - 1, j, 1});
  normalized.replaceRow(normalized.size - 1, ones);
  System prescribed = floating(100);
  for (Id i = 0; i < 100; ++i) prescribed.replaceRow(i, {{i, i, 1}});
  for (const System& system : {held(100, 1, 0, 1e30), normalized, prescribed}) {
    EXPECT_EQ(kindOf(system), Suitability::NearMMatrix);
    EXPECT_LE(solve(system, pinned).result.iterations, 30);
  }
}

TEST(Multigrid, WavesAndZeroDiagonalsAreNeverTried) {
  EXPECT_EQ(kindOf(held(60).shift(-0.27)), Suitability::Unsuitable);
  EXPECT_EQ(kindOf(held(200).shift(-0.01)), Suitability::Unsuitable);
  EXPECT_EQ(kindOf(held(60).shift(-0.27).scale(anySize, anySize)), Suitability::Unsuitable);
  EXPECT_EQ(kindOf(held(60).replaceRow(70, {{70, 71, 1}})), Suitability::NoDiagonal);
}

TEST(Multigrid, DefiniteMatricesFarFromAnMMatrixGetGaussSeidelUnderCg) {
  for (const auto factor : {one, anySize}) {
    const Outcome outcome = solve(mass(30).scale(factor, factor));
    ASSERT_EQ(outcome.statistics.plans.size(), 1U);
    EXPECT_EQ(outcome.plan().form, "Gauss-Seidel");
    EXPECT_EQ(outcome.plan().iteration, "Flexible CG");
    EXPECT_LE(outcome.result.iterations, 40);
  }
  EXPECT_LE(solve(mass(12), pinned).result.iterations, 40);
}

TEST(Multigrid, ShiftedDefiniteMatrixHidesNoWeakVector) {
  constexpr Id side = 28;
  const double least = std::pow(4 - 2 * std::cos(M_PI / (side + 1)), 3);
  const Outcome outcome = solve(mass(side).shift(1e-7 - least));
  EXPECT_EQ(outcome.statistics.plans.front().form, "Gauss-Seidel");
  EXPECT_GT(outcome.result.conditionEstimate, 1e7);
}

TEST(Multigrid, AFewNegativeEigenvaluesLeaveOnlyRelaxation) {
  // An expander, whose Laplacian has one small eigenvalue. The shift makes that one negative.
  System system{20'000, {}};
  for (Id k = 0; k < 6 * system.size; ++k) {
    const Id i = k / 6, j = static_cast<Id>(mix(k) % system.size);
    system.entries.insert(system.entries.end(), {{i, i, 1}, {i, j, -1}, {j, j, 1}, {j, i, -1}});
  }
  const Outcome outcome = solve(system.shift(-0.2));
  ASSERT_EQ(outcome.statistics.plans.size(), 1U);
  EXPECT_EQ(outcome.plan().method, "relaxation");
  EXPECT_LE(outcome.result.iterations, 40);
}

TEST(Multigrid, RegularizedConstraintsAndUnsymmetricWavesAreNeverTried) {
  System saddle = held(60);
  for (Id k = 0; k < 1000; ++k) {
    const Id row = saddle.size++;
    saddle.entries.insert(saddle.entries.end(), {{row, row, 1e-9}, {row, 3 * k, 1}, {3 * k, row, 1}});
  }
  EXPECT_EQ(kindOf(saddle), Suitability::Unsuitable);
  EXPECT_EQ(kindOf(held(60, 1, 0.01).shift(-0.27)), Suitability::Unsuitable);
}

TEST(Multigrid, AnIndefiniteMatrixThatLooksEasyIsLeftSoon) {
  System system = held(560);
  for (Id i = 0; i < 40; ++i) system.entries.push_back({157'080 + i, 157'080 + i, -1});
  const Outcome outcome = solve(system);
  EXPECT_EQ(outcome.statistics.plans.front().method, "multigrid");
  EXPECT_LE(outcome.statistics.plans.front().iterations, 10);
  EXPECT_EQ(outcome.plan().method, "one block");
  EXPECT_GT(outcome.statistics.abandonedSeconds, 0);
}

TEST(Multigrid, ConsistentSingularSystemKeepsItsNote) {
  for (const auto right : {one, anySize}) {
    const Outcome outcome = solve(floating(100, 100).scale(one, right), pinned);
    EXPECT_LE(outcome.result.iterations, 25);
    EXPECT_THAT(outcome.result.notes, testing::Contains(HasSubstr("one of many solutions")));
  }
}

TEST(Multigrid, ServesSeveralColumnsAndNewValues) {
  const auto a = toTpetra(held(60).matrix());
  Solver solver(a, parameters(pinned));
  solve(solver, *a, 3);
  Tpetra::Vector<double> factors(a->getRowMap());
  factors.randomize(1, 100);
  for (const bool keepsSymmetry : {true, false}) {
    if (keepsSymmetry) {
      a->resumeFill();
      a->scale(-7);
      a->fillComplete();
    } else {
      a->leftScale(factors);
    }
    solver.compute();
    const Outcome outcome = solve(solver, *a);
    EXPECT_EQ(outcome.plan().iteration, keepsSymmetry ? "Flexible CG" : "GCR");
    EXPECT_LE(outcome.result.iterations, 20);
  }
}

TEST(Multigrid, SolvesTheTransposedSystem) {
  const auto a = toTpetra(held(80, 1, 1).matrix());
  Solver solver(a, parameters(pinned));
  MultiVector x(a->getRangeMap(), 1), b(a->getDomainMap(), 1);
  b.putScalar(1);
  EXPECT_LE(solver.solve(x, b, Teuchos::TRANS).iterations, 25);
  a->apply(x, b, Teuchos::TRANS, -1, 1);
  EXPECT_LE(b.getVector(0)->norm2(), 1.01e-8 * 80);
}

TEST(Multigrid, ServesRowsThatAreDealtAtRandomOrToOneRank) {
  const Dense a = gatherDense(held(24, 100).matrix());
  Placement dealt, oneRank;
  dealt.shuffle = 3;
  oneRank.lastRankOnly = true;
  for (const Placement& placement : {dealt, oneRank}) {
    EXPECT_LE(expectSolves(Application(a, placement), pinned).iterations, 25);
  }
}

TEST(Multigrid, ARandomOrderCostsFewIterationsOnAnyRanks) {
  System system = held(150, 100);
  std::vector<Id> place(system.size);
  std::iota(place.begin(), place.end(), 0);
  std::sort(place.begin(), place.end(), [](Id a, Id b) { return mix(a) < mix(b); });
  for (Entry& entry : system.entries) entry = {place[entry.row], place[entry.column], entry.value};
  EXPECT_LE(solve(system, pinned).result.iterations, 40);
}

TEST(Multigrid, PinnedItSaysWhatItCannotDo) {
  EXPECT_THAT(messageOf([] {
                solve(held(10).replaceRow(30, {{30, 31, 1}}), pinned);
              }),
              HasSubstr("needs a nonzero diagonal entry"));
  EXPECT_THAT(messageOf([] {
                solve(held(10), {{"Strategy", "Multigrid"}, {"Least Squares", "true"}});
              }),
              HasSubstr("needs a square system"));
  Solver solver(toTpetra(held(10).matrix()), parameters(pinned));
  EXPECT_THAT(messageOf([&] { solver.projectionOperator(); }), HasSubstr("not a linear map"));
}

}  // namespace
}  // namespace Cimmino::detail
