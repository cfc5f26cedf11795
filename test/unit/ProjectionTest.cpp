#include <cmath>

#include <Tpetra_CrsMatrix.hpp>
#include "Cimmino/analysis/Study.hpp"
#include "Cimmino/direct/Mumps.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/pipeline/Pipeline.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/strategies/Strategies.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// The projection onto some rows of B, from their QR factorization by Gram-Schmidt, done twice.
Dense projectionOnto(const Dense& b, const std::vector<int>& rows) {
  Dense q(b.columns(), count(rows));
  for (int k = 0; k < count(rows); ++k) {
    Dense v(b.columns(), 1);
    for (int j = 0; j < b.columns(); ++j) v(j, 0) = b(rows[k], j);
    for (int pass = 0; pass < 2; ++pass) {
      const Dense along = q * (transpose(q) * v);
      for (int j = 0; j < b.columns(); ++j) v(j, 0) -= along(j, 0);
    }
    const double norm = std::sqrt((transpose(v) * v)(0, 0));
    for (int j = 0; j < b.columns(); ++j) q(j, k) = v(j, 0) / norm;
  }
  return q * transpose(q);
}

Dense sumOfProjections(Solver& solver) {
  const Dense b = gatherDense(dispatcherOf(solver).pipeline().system().matrix());
  const std::vector<int> block = gatherAll(solver.partition());
  Dense h(b.rows(), b.rows());
  for (int k = 0; k < solver.statistics().blocks; ++k) {
    std::vector<int> rows;
    for (int i = 0; i < b.rows(); ++i) {
      if (block[i] == k) rows.push_back(i);
    }
    const Dense p = projectionOnto(b, rows);
    std::transform(p.data(), p.data() + p.size(), h.data(), h.data(), add);
  }
  return h;
}

/// All of a wide matrix's rows as one block on this rank, as the planner would project them.
struct OneBlock {
  OneBlock(Matrix rows, const ProjectionOptions& projection) : matrix(std::move(rows)) {
    SolverOptions options;
    options.partition.blocks = 1;
    options.projection = projection;
    Facts facts;
    facts.goal = Goal::NearestSolution;
    facts.rows = facts.entries = 1;
    const Use use;
    Planner planner(allStrategies(), options, facts, use);
    planner.start();
    const MakeBlocks inPlace = [](const Matrix& b) { return DistributedBlocks(b); };
    assembly = planner.plan().strategy->build(planner.plan(), planner.situation(), matrix, inPlace);
    forecast = assembly.inverse->analyze();
  }

  Form form() const {
    Description description;
    assembly.inverse->describe(description);
    return description.augmentedBlocks > 0 ? Form::Augmented : Form::Gram;
  }

  Matrix matrix;
  Assembly assembly;
  Forecast forecast;
};

Dense projectionOf(const Dense& rows, const ProjectionOptions& options, Form* used = nullptr) {
  const Team self(MPI_COMM_SELF);
  const int n = rows.columns();
  const OneBlock block(distribute(rows, self), options);
  ProjectionSum& sum = *block.assembly.projections;
  const Verdict verdict = sum.factor(HUGE_VAL, false);
  EXPECT_EQ(verdict.kind, Verdict::Sound);
  EXPECT_FALSE(verdict.hasNullSpace);
  if (used != nullptr) *used = block.form();
  Panel identity(n, n);
  Panel p(n, n);
  for (int i = 0; i < n; ++i) identity(i, i) = 1;
  sum.reserve(n);
  sum.project(identity, p);
  return gatherDense(Layout(self, n), p);
}

Dense topRows(const Dense& a, int rows) {
  Dense top(rows, a.columns());
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < a.columns(); ++j) top(i, j) = a(i, j);
  }
  return top;
}

std::vector<int> firstRows(int n) {
  std::vector<int> rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

TEST(Projection, EveryFormAndSolverIsTheOrthogonalProjection) {
  const Dense b = topRows(randomSparse(60, 1), 25);
  for (const char* solver : {"MUMPS", "KLU2", "Supernodal"}) {
    for (const Form form : {Form::Augmented, Form::Gram}) {
      const Dense p = projectionOf(b, {form, 0, solver});
      // KLU2 keeps to the diagonal at almost any cost, and the augmented matrix has zeros there.
      const double tolerance = form == Form::Augmented && std::string(solver) == "KLU2" ? 1e-6 : 1e-12;
      EXPECT_LT(distance(p, projectionOnto(b, firstRows(25))), tolerance);
      EXPECT_LT(distance(p * p, p), tolerance);
      EXPECT_LT(distance(transpose(p), p), tolerance);
    }
  }
}

TEST(Projection, AutoTakesGramUnlessItIsInaccurate) {
  Form form = Form::Auto;
  Dense b = topRows(Dense::identity(201), 200);
  projectionOf(b, {}, &form);
  EXPECT_EQ(form, Form::Gram);

  Dense nearlyDependent = b;
  nearlyDependent(1, 0) = 1;
  nearlyDependent(1, 1) = 1e-9;
  EXPECT_LT(distance(projectionOf(nearlyDependent, {}, &form), transpose(b) * b), 1e-6);
  EXPECT_EQ(form, Form::Augmented);
}

TEST(Projection, AutoGivesUpAGramMatrixThatFills) {
  constexpr int n = 2500;
  Csr block;
  for (int i = 0; i < n; ++i) {
    for (int k = 0; k < 40; ++k) block.append(50 * k + static_cast<int>(mix(Id{i} * n + k) % 50), 1);
    block.append(n + i / 40, 1);
    block.endRow();
  }
  const Team self(MPI_COMM_SELF);
  const OneBlock filled(Matrix::withGhosts(Layout(self, n), Layout(self, Id{2} * n), block, {}), {});
  EXPECT_EQ(filled.form(), Form::Augmented);
}

TEST(Projection, DenseColumnsBorderTheGramMatrix) {
  constexpr int rows = 200;
  Dense b = topRows(Dense::identity(rows + 3), rows);
  for (int i = 0; i < rows; ++i) {
    for (int j = rows; j < rows + 3; ++j) b(i, j) = noise(j, i);
  }
  // Without the dense columns, one row is empty and two are equal.
  b(0, 0) = b(2, 2) = 0;
  b(2, 1) = 1;
  for (const char* solver : {"MUMPS", "KLU2", "Supernodal"}) {
    Form form = Form::Auto;
    EXPECT_LT(distance(projectionOf(b, {Form::Auto, 0, solver}, &form), projectionOnto(b, firstRows(rows))),
              1e-9);
    EXPECT_EQ(form, Form::Gram) << solver;
  }

  std::vector<int> scratch(rows + 3, -1);
  Compressed block = compress(distribute(b, Team(MPI_COMM_SELF)).local(), scratch);
  EXPECT_EQ(extractDenseColumns(block).rows(), 3);
  EXPECT_EQ(gramMatrix(block, SIZE_MAX).value_or(Csr()).entries(), rows + 1);
}

TEST(Projection, BorderedBlocksTakeNewValuesDroppingAndHelpers) {
  for (const char* drop : {"0", "0.05"}) {
    Dense a = chain(150);
    Solver solver(Application(a).matrix(), parameters(withBlocks(2, {{"Projection/Drop Tolerance", drop}})));
    for (const int seed : {1, 2}) {
      for (int i = 3; i < 150; ++i) a(i, 0) = noise(seed, i);
      const Application application(a);
      solver.setMatrix(application.matrix());
      EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
      EXPECT_EQ(solver.statistics().gramBlocks, 2);
      EXPECT_LT(solver.statistics().factorEntries, 150 * 30);
    }
    EXPECT_EQ(solver.statistics().partitions, 1);
  }
}

TEST(Projection, StableFormMustFitTheSpareMemory) {
  const Team self(MPI_COMM_SELF);
  Dense b = topRows(Dense::identity(200), 150);
  b(1, 0) = 1;
  b(1, 1) = 1e-9;
  for (int j = 150; j < 200; ++j) b(149, j) = 1;
  const OneBlock block(distribute(b, self), {});
  EXPECT_EQ(block.assembly.inverse->factor(block.forecast.megabytes, false).kind, Verdict::NoRoom);
}

TEST(Projection, SpectrumMatchesDenseQr) {
  const Application application(chain(90));
  for (const int blocks : {1, 2, 3, 7}) {
    Solver solver(application.matrix(), parameters(withBlocks(blocks, {{"Partition/Replication", "0"}})));
    solver.compute();
    Dense h = sumOfProjections(solver);
    const std::vector<double> expected = symmetricEigenvalues(h, false);
    Pipeline& pipeline = dispatcherOf(solver).pipeline();
    const Spectrum all = denseSpectrum(pipeline.inverse(), pipeline.h().forIteration().h);
    if (world().isRoot()) {
      EXPECT_THAT(all.eigenvalues, testing::Pointwise(testing::DoubleNear(1e-9), expected));
    }
    const Spectrum ends = extremeSpectrum(pipeline.inverse(), pipeline.h().forIteration().h, 500);
    EXPECT_NEAR(ends.smallest / expected.front(), 1, 1e-3);
    EXPECT_NEAR(ends.largest / expected.back(), 1, 1e-3);
  }
}

TEST(Projection, CgBoundFollowsFromTheConditionNumber) {
  // With kappa = 9 the error halves in each iteration.
  EXPECT_EQ((Spectrum{1, 9, {}, 0, true}).iterationBound(1e-3), 11);
  EXPECT_EQ((Spectrum{1, 1, {}, 0, true}).iterationBound(1e-3), 1);
}

TEST(Projection, OneBlockTakesOneIteration) {
  for (const char* form : {"Auto", "Augmented", "Gram"}) {
    EXPECT_EQ(
        expectSolves(Application(randomSparse(80, 2)), withBlocks(1, {{"Projection/Form", form}})).iterations,
        1);
  }
}

TEST(Projection, SpareRanksJoinGroups) {
  const Application application(randomSparse(80, 2));
  // Blocks this small would go to a serial solver, which has no use for more ranks.
  Solver solver(application.matrix(),
                parameters(withBlocks(std::max(1, world().size() - 1), {{"Projection/Solver", "MUMPS"}})));
  solver.compute();
  const std::vector<int>& groups = solver.statistics().ranksPerBlock;
  EXPECT_EQ(std::accumulate(groups.begin(), groups.end(), 0), world().size());
}

/// Trilinos issue 520: the right-hand side came back as the solution.
TEST(Projection, MumpsRetriesWhenItsWorkspaceRunsOut) {
  const Team self(MPI_COMM_SELF);
  const Csr b = generate(self, "convection2d:40").matrix.local();
  std::vector<int> scratch(b.rows(), -1);
  const Csr k = augmentedMatrix(compress(b, scratch), 1e-8);  // Delays most pivots.
  const MatrixPiece whole{viewOf(k), k.rows()};
  const auto mumps = Mumps::create(self, MatrixKind::Indefinite, {});
  mumps->control(14) = 1;
  mumps->analyze(whole, {});
  EXPECT_EQ(mumps->factor(whole, HUGE_VAL).kind, Verdict::Sound);
  EXPECT_GT(mumps->control(14), 1);
  std::vector<double> x(k.rows());
  for (int i = 0; i < b.rows(); ++i) {
    b.forRow(i, [&](int /*column*/, double value) { x[b.rows() + i] += value; });
  }
  mumps->solve(x.data(), 1, k.rows(), false);
  x.resize(b.rows());
  EXPECT_THAT(x, testing::Each(testing::DoubleNear(1, 1e-8)));
}

}  // namespace
}  // namespace Cimmino::detail
