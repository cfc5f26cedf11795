// What an application tells of its system, through each face. test/python/test_physics.py tests the methods.

#include <cimmino.h>
#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/adapters/Ifpack2.hpp"
#include "Cimmino/linalg/Product.hpp"
#include "Cimmino/linalg/Symmetry.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/smoothed/SmoothedInverse.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// A plane truss of `length` by 8 joints with both diagonals, held at one end. A joint's unknowns are
/// neighbours.
struct Truss {
  static constexpr Id height = 8;

  explicit Truss(Id length)
      : joints(Layout::even(world(), length * height)), rows(world(), 2 * joints.local()) {
    std::vector<Entry> entries;
    for (Id v = joints.first(); v < joints.first() + joints.local(); ++v) {
      for (int bar = 0; bar < 9; ++bar) {
        const Id along[] = {bar / 3 - 1, bar % 3 - 1}, x = v / height + along[0], y = v % height + along[1];
        for (int k = 0; k < 4 && bar != 4 && x < length && y >= 0 && y < height; ++k) {
          const int row = k / 2, column = k % 2;
          const auto value = static_cast<double>(along[row] * along[column]);
          entries.push_back({2 * v + k / 2, 2 * v + k % 2, value});
          if (x >= 0) entries.push_back({2 * v + k / 2, 2 * (x * height + y) + k % 2, -value});
        }
      }
    }
    a = asRowMatrix(Matrix::fromEntries(rows, rows, std::move(entries)));
  }

  Teuchos::RCP<MultiVector> places(int rowsOfJoint) const {
    Panel xy(rowsOfJoint * joints.local(), 2);
    for (int i = 0; i < xy.rows(); ++i) {
      const auto [x, y] = std::div(joints.first() + i / rowsOfJoint, height);
      xy(i, 0) = static_cast<double>(x);
      xy(i, 1) = static_cast<double>(y);
    }
    return Teuchos::rcp(new MultiVector(multiVectorOf(xy, mapOf(rowsOfJoint == 1 ? joints : rows))));
  }

  Layout joints, rows;
  Teuchos::RCP<const RowMatrix> a;
};

const Values pinned{{"Strategy", "Multigrid"}, {"Iteration/Convergence Tolerance", "1e-6"}};

TEST(Structure, CoordinatesComeByTheSolverOrInMueLusSublist) {
  const Truss truss(100);
  Solver solver(truss.a, parameters(pinned));
  const int alone = solveOnes(solver, *truss.a).iterations;
  solver.setStructure({truss.places(2)});
  const int told = solveOnes(solver, *truss.a).iterations;
  EXPECT_LT(4 * told, 3 * alone);
  EXPECT_THAT(messageOf([&] { solver.setStructure({truss.places(1)}); }), HasSubstr("coordinates has"));
  EXPECT_EQ(solver.statistics().plans.back().form, "Smoothed aggregation");

  Teuchos::ParameterList list = parameters(pinned);
  list.sublist("user data").set("Coordinates", truss.places(1));
  Solver first(truss.a, list), later(truss.a);
  later.setParameters(list);
  EXPECT_EQ(solveOnes(first, *truss.a).iterations, told);
  EXPECT_EQ(solveOnes(later, *truss.a).iterations, told);
  list.sublist("user data").set("Nullspace", 3);
  EXPECT_THAT(messageOf([&] { later.setParameters(list); }), HasSubstr("\"user data/Nullspace\" must be"));
}

TEST(Structure, AdaptersPassTheSublistOn) {
  const Truss truss(10);
  Teuchos::ParameterList list;
  list.sublist("user data").set("Nullspace", Teuchos::RCP<const MultiVector>(truss.places(1)));
  Preconditioner preconditioner(truss.a);
  preconditioner.setParameters(list);
  EXPECT_THAT(messageOf([&] { preconditioner.compute(); }), HasSubstr("near null space has"));
}

TEST(Structure, ComesThroughTheCInterface) {
  cimmino_solver* solver = nullptr;
  ASSERT_EQ(cimmino_create(MPI_COMM_WORLD, &solver), CIMMINO_SUCCESS);
  // The root holds [1 -1; -1 1].
  const int n = world().isRoot() ? 2 : 0;
  const std::vector<std::int32_t> start{0, 2, 4}, column{0, 1, 0, 1};
  const std::vector<double> value{1, -1, -1, 1}, ones{1, 1}, b{2, -2};
  std::vector<double> x{5, 5};
  cimmino_structure told{};
  told.null_vectors = 1;
  told.null_space = ones.data();
  EXPECT_EQ(cimmino_set_structure(solver, &told), CIMMINO_BAD_INPUT);
  ASSERT_EQ(cimmino_set_matrix(solver, n, n, start.data(), column.data(), value.data(), 0), CIMMINO_SUCCESS);
  EXPECT_EQ(cimmino_set_structure(solver, &told), CIMMINO_SUCCESS);
  told.dimensions = 1;
  EXPECT_EQ(cimmino_set_structure(solver, &told), CIMMINO_BAD_INPUT);
  told.coordinates = ones.data();
  told.local_nodes = n / 2;
  told.gradient_row_start = start.data();
  told.gradient_column = column.data();
  told.gradient_value = value.data();
  EXPECT_EQ(cimmino_set_structure(solver, &told), CIMMINO_BAD_INPUT);
  EXPECT_THAT(agreedMessage(cimmino_message(solver)), HasSubstr("the gradient's row 0 has column 1"));
  EXPECT_EQ(cimmino_solve(solver, 1, b.data(), x.data(), nullptr), CIMMINO_SUCCESS);
  EXPECT_NEAR(x[0], n > 0 ? 1 : 5, 1e-12);
  cimmino_destroy(solver);
}

TEST(Structure, ProductsSubmatricesAndMirrorsAgreeWithDenseOnes) {
  for (int seed = 1; seed <= 5; ++seed) {
    const Dense a = randomSparse(3 + 9 * seed, seed), b = randomSparse(a.rows(), 10 + seed);
    const Matrix spread = distribute(a);
    EXPECT_LT(distance(gatherDense(product(spread, distribute(b))), a * b), 1e-12 * largest(a * b));
    const Id first = spread.rows().first();
    std::vector<int> even, odd;
    const MirrorEntries mirror(spread);
    for (int i = 0; i < spread.rows().local(); ++i) {
      ((first + i) % 2 == 0 ? even : odd).push_back(i);
      spread.local().forRow(
          i, [&](int j, double) { EXPECT_EQ(mirror(i, j), a(spread.columnId(j), first + i)); });
    }
    const Dense part = gatherDense(submatrix(spread, even, odd));
    for (int k = 0; k < part.rows() * part.columns(); ++k) {
      const auto [i, j] = std::div(k, part.columns());
      EXPECT_EQ(part(i, j), a(2 * i, 2 * j + 1));
    }
  }
}

TEST(Structure, SmoothedCycleIsSymmetricAndDefiniteAndAllocatesNothing) {
  const Truss truss(300);
  const Matrix a = fromTpetra(world(), *truss.a);
  const InversePointer inverse = smoothedAggregation()(a);
  inverse->analyze();
  EXPECT_EQ(inverse->factor(-1e9, false).kind, Verdict::NoRoom);
  ASSERT_EQ(inverse->factor(100, false).kind, Verdict::Sound);
  Panel r(a.rows().local(), 8), z = r.withWidth(8);
  for (int k = 0; k < 8 * r.rows(); ++k) r(k / 8, k % 8) = noise(k % 8, a.rows().first() + k / 8);
  inverse->reserve(8);
  inverse->apply(r, z);
  {
    const AllocationWatch watch;
    inverse->apply(r, z);
    EXPECT_EQ(AllocationWatch::seen(), 0);
  }
  Dense gram = localInnerProducts(r, z);
  world().reduce(gram.data(), gram.size(), MPI_SUM);
  EXPECT_LT(distance(gram, transpose(gram)), 1e-7 * largest(gram));
  EXPECT_TRUE(cholesky(gram));
}

}  // namespace
}  // namespace Cimmino::detail
