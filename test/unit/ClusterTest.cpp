// On 32 ranks, with matrices that are too large for one of them to gather.

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <Tpetra_Vector.hpp>
#include <array>

#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/FewerRanks.hpp"
#include "Cimmino/partition/Runs.hpp"
#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Grids.hpp"
#include "Planted.hpp"
#include "Traffic.hpp"

namespace Cimmino::detail {
namespace {

using Maker = std::function<Matrix(const Team&)>;
constexpr int few = 8;

/// Seven points on a torus, with a cube on each rank, so that all ranks have equal borders. `renamed`
/// permutes the unknowns.
Matrix torus(const Team& team, double flow, double shift, const std::function<Id(Id)>& renamed = nullptr) {
  constexpr int side = 28, cube = side * side * side;
  const int across = team.size() == few ? 2 : 4;
  const std::array<int, 3> ranks{across, across, 2};
  const auto numberOf = [&](const std::array<int, 3>& point) {
    Id rank = 0, own = 0;
    for (int d = 2; d >= 0; --d) {
      const int at = (point[d] + side * ranks[d]) % (side * ranks[d]);
      rank = rank * ranks[d] + at / side;
      own = own * side + at % side;
    }
    return renamed ? renamed(rank * cube + own) : rank * cube + own;
  };
  const Layout rows(team, cube);
  std::vector<std::vector<Entry>> outgoing(team.size());
  for (int i = 0, p = team.rank(); i < cube; ++i) {
    const std::array point{p % across * side + i % side, p / across % across * side + i / side % side,
                           p / (across * across) * side + i / (side * side)};
    const Id row = numberOf(point);
    std::vector<Entry>& box = outgoing[rows.ownerOf(row)];
    box.push_back({row, row, 6 + shift});
    for (int k = 0; k < 6; ++k) {
      std::array next = point;
      next[k / 2] += k % 2 * 2 - 1;
      box.push_back({row, numberOf(next), -1 + (k % 2 * 2 - 1) * flow / (1 + std::floor(k / 2.0))});
    }
  }
  return Matrix::fromEntries(rows, rows, team.route(std::move(outgoing)).items);
}

Matrix diffusion(const Team& team) { return torus(team, 0, 1e-4); }

Matrix scatteredDiffusion(const Team& team) {
  constexpr Id prime = 1'000'003;
  return torus(team, 0, 1e-4, [n = Id{28} * 28 * 28 * team.size()](Id id) { return id * prime % n; });
}

/// Each rank has its own grids, with an empty diagonal, and weak entries to its own and the next rank's.
Matrix weaklyCoupled(const Team& team) {
  const Planted own(std::vector<int>(6, 68), 0, false, 1 << 30);
  const Layout rows(team, own.n);
  std::vector<Entry> entries = own.entries;
  for (Entry& entry : entries) entry = {rows.first() + entry.row, rows.first() + entry.column, entry.value};
  for (Id row = rows.first(); rows.owns(row); row += 5) {
    const auto column = static_cast<Id>(mix(row) % (Id{2} * own.n));
    entries.push_back({row, (rows.first() + column) % rows.global(), 1e-5 * noise(0, row)});
  }
  return Matrix::fromEntries(rows, rows, std::move(entries));
}

/// The most bytes that a rank receives in `work` on all ranks, over that on a few with the same rows on each.
double growthOf(const Maker& make, const std::function<void(Matrix)>& work) {
  const auto bytesOn = [&](const Team& team) {
    Matrix matrix = make(team);
    EXPECT_FALSE(matrix.isGatherable());
    const Traffic before = Traffic::soFar();
    work(std::move(matrix));
    return (Traffic::soFar() - before).bytes;
  };
  const Team some = world().split(world().rank() < few ? 0 : 1, 0);
  const double onFew = world().max(world().rank() < few ? bytesOn(some) : 0);
  const double onAll = world().max(bytesOn(world()));
  return onAll / onFew;
}

/// Of the defaults, over a fixed number of iterations.
double growthOfSolve(const Maker& make, const std::string& method, int iterations,
                     const Values& settings = {}) {
  return growthOf(make, [&](Matrix matrix) {
    const auto a = asRowMatrix(std::move(matrix));
    Solver solver(a, parameters(settings));
    solver.setMonitor([=](const Progress& progress) { return progress.iteration < iterations; });
    const Result result = solveOnes(solver, *a);
    EXPECT_TRUE(result.converged() || result.status == Status::Interrupted);
    EXPECT_EQ(solver.statistics().plans.back().method, method);
  });
}

// The whole matrix is 4 times as large.
constexpr double level = 1.3;

TEST(Cluster, GatheringShowsInTheBytes) {
  EXPECT_GT(growthOf(diffusion, [](const Matrix& b) { gatherRows(b, false); }), 4);
}

/// Ones are no eigenvector of this one.
Maker uneven(double flow) {
  return [flow](const Team& team) {
    Matrix b = torus(team, flow, 1e-4);
    for (int i = 0; i < b.rows().local(); ++i) {
      for (std::size_t k = b.local().start[i]; k < b.local().start[i + 1]; ++k)
        b.values()[k] += b.local().index[k] == i ? 1e-3 * (1 + noise(0, i)) : 0;
    }
    return b;
  };
}

TEST(Cluster, MultigridReceivesNoMoreOnMoreRanks) {
  EXPECT_LT(growthOfSolve(uneven(0), "multigrid", 6), level);
  // Pinned, as the planner's sample would outweigh the cycles.
  EXPECT_LT(growthOfSolve(uneven(0.05), "multigrid", 6, {{"Strategy", "Multigrid"}}), level);
}

TEST(Cluster, SweepsReceiveNoMoreOnMoreRanks) {
  const auto convection = [](const Team& team) {
    Matrix b = torus(team, 3, 0.5);
    for (std::size_t k = 0; k < b.values().size(); ++k) b.values()[k] *= 1 + 0.01 * noise(0, k);
    return b;
  };
  EXPECT_LT(growthOfSolve(convection, "sweeps", 40), level);
}

TEST(Cluster, SubsystemsReceiveNoMoreOnMoreRanks) {
  EXPECT_LT(growthOfSolve(weaklyCoupled, "RIP blocks", 2), level);
}

TEST(Cluster, ForecastReceivesNoMoreOnMoreRanks) {
  EXPECT_LT(growthOf(scatteredDiffusion, [](const Matrix& b) { forecastFromSample(b, true, HUGE_VAL); }),
            level);
}

TEST(Cluster, ScatteredRowsAreBroughtTogetherWithoutGathering) {
  const auto reorder = [](const Matrix& b) {
    std::vector<Id> run = partitionedRun(b, true);
    std::vector<int> rankOf(b.rows().local(), -1);
    Exchange(b.rows(), run)
        .exportTo(std::vector<int>(run.size(), b.team().rank()).data(), rankOf.data(), replace);
    EXPECT_THAT(rankOf, testing::Each(testing::Ge(0)));
    EXPECT_EQ(b.team().sum(Id{count(run)}), b.rows().global());
    EXPECT_LT(count(run), 1.15 * b.rows().local());
    b.fillGhosts(rankOf);
    Id cut = 0;
    for (int i = 0; i < b.rows().local(); ++i)
      b.local().forRow(i, [&](int c, double /*value*/) { cut += rankOf[c] != rankOf[i] ? 1 : 0; });
    EXPECT_LT(b.team().sum(cut), b.globalEntries() / 15);
  };
  // On a few ranks, an eighth of a row's neighbours are at home, and many of the others are fetched once for
  // several.
  constexpr double ifScattered = 1.5;
  EXPECT_LT(growthOf(scatteredDiffusion, reorder), ifScattered);
}

TEST(Cluster, ScatteredSubsystemsAreFoundWholeAndAMeshHasNone) {
  std::vector<int> sides(90);
  for (int k = 0; k < count(sides); ++k) sides[k] = 40 + k % 4 * 10;
  const Planted planted(sides, 1e-4);
  const Matrix b = planted.scaled();
  ASSERT_FALSE(b.isGatherable());
  const RatedPartition found = findSubsystems(b, {}).value_or(RatedPartition{});
  std::vector<Id> expected(sides.begin(), sides.end());
  for (Id& side : expected) side *= side;
  EXPECT_THAT(found.graph.rows, testing::UnorderedElementsAreArray(expected));
  EXPECT_TRUE(found.graph.hasOnlyWeakCouplings());
  Matrix mesh = diffusion(world());
  scale(mesh);
  EXPECT_FALSE(findSubsystems(mesh, {}));
}

TEST(Cluster, RepeatedMultigridSolveTakesFewCollectives) {
  const Matrix b = diffusion(world());
  const auto a = asRowMatrix(b);
  Solver solver(a, parameters({{"Reuse", "None"}}));
  Panel f(b.rows().local(), 1);
  for (int i = 0; i < f.rows(); ++i) f(i, 0) = noise(0, b.columnId(i));
  Result result;
  Traffic before;
  for (int solve = 0; solve < 2; ++solve) {
    const auto x = Teuchos::rcp(new MultiVector(a->getDomainMap(), 1));
    const auto rightHandSide = Teuchos::rcp(new MultiVector(multiVectorOf(f, a->getRangeMap())));
    before = Traffic::soFar();
    result = solver.solve(x, rightHandSide);
  }
  const int collectives = (Traffic::soFar() - before).collectives;
  EXPECT_TRUE(result.converged());
  EXPECT_THAT(result.iterations, testing::AllOf(testing::Ge(8), testing::Le(16)));
  EXPECT_LE(collectives, 40 + 5 * result.iterations);
}

/// The iterations of each plan.
std::vector<int> iterationsOn(const Team& team, const Maker& make, const Values& settings) {
  const auto a = asRowMatrix(make(team));
  Solver solver(a, parameters(settings));
  EXPECT_TRUE(solveOnes(solver, *a).converged());
  std::vector<int> iterations;
  for (const auto& plan : solver.statistics().plans) iterations.push_back(plan.iterations);
  return iterations;
}

/// On all ranks, multigrid takes at most a quarter more iterations than on one.
void expectCountKept(const System& system) {
  const Maker make = [&](const Team& team) { return system.matrix(team); };
  const Values multigrid{{"Strategy", "Multigrid"}};
  const int alone = world().max(world().isRoot() ? iterationsOn(Team(MPI_COMM_SELF), make, multigrid)[0] : 0);
  EXPECT_THAT(iterationsOn(world(), make, multigrid), testing::ElementsAre(testing::Le(1.25 * alone)));
}

TEST(Cluster, MultigridKeepsItsCountOnARecirculatingFlow) { expectCountKept(recirculating(200, 30)); }

TEST(Cluster, MultigridKeepsItsCountOnDiffusion) { expectCountKept(held(300)); }

TEST(Cluster, PreconditionerStaysDefiniteWhereTheCoarseningIsStuck) {
  // Each rank has a strip of a grid, and links of a chain whose neighbours lie on other ranks.
  const Team team = world().split(world().rank() / few, 0);
  constexpr Id side = 48, strip = side * side, links = 600, own = strip + links;
  System system{own * few, {}};
  const auto join = [&](Id i, Id j) {
    system.entries.insert(system.entries.end(), {{i, i, 1}, {i, j, -1}, {j, j, 1}, {j, i, -1}});
  };
  const auto ofGrid = [](Id k) { return k / strip * own + k % strip; };
  const auto ofChain = [](Id k) { return k % few * own + strip + k / few; };
  for (Id k = 1; k < strip * few; ++k) {
    if (k % side > 0) join(ofGrid(k - 1), ofGrid(k));
    if (k >= side) join(ofGrid(k - side), ofGrid(k));
  }
  for (Id k = 1; k < links * few; ++k) join(ofChain(k - 1), ofChain(k));
  const Matrix b = system.shift(1e-4).matrix(team);
  const auto a = asRowMatrix(b);
  Solver solver(a, parameters({{"Strategy", "Multigrid"}}));
  // The chain's highest mode is the one that the smoother overshoots most.
  Panel zigzag(b.rows().local(), 1);
  for (int i = strip; i < own; ++i) zigzag(i, 0) = team.rank() % 2 * 2 - 1;
  const MultiVector v = multiVectorOf(zigzag, a->getRangeMap());
  MultiVector z(a->getDomainMap(), 1);
  solver.precondition(z, v);
  EXPECT_GT(z.getVector(0)->dot(*v.getVector(0)), 0);
}

TEST(Cluster, FailureAmongFewerRanksReachesAll) {
  const Team team = world();
  const FewerRanks fewer(Layout(team, 3));
  EXPECT_EQ(fewer.layout().local(), fewer.remains() ? 3 * FewerRanks::run : 0);
  const auto fail = [&] {
    team.together([&] {
      fewer.onRemaining([&] {
        if (team.rank() == FewerRanks::run) throw InputError("on the second");
        fewer.layout().team().sum(1);
      });
      team.sum(1.0);
    });
  };
  EXPECT_EQ(messageOf(fail), "on the second");
}

}  // namespace
}  // namespace Cimmino::detail
