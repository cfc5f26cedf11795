#include <gmock/gmock.h>

#include <map>
#include <random>

#include "Cimmino/direct/SerialEngines.hpp"
#include "Cimmino/supernodal/Factors.hpp"

namespace Cimmino::detail {
namespace {

using Complex = std::complex<double>;
using Vector = std::vector<Complex>;

enum Kind { Definite, Indefinite, SaddlePoint, ZeroDiagonal, Unsymmetric, ShuffledRows, Kinds };

/// A seeded random matrix of one kind, with a random pattern.
struct RandomMatrix {
  RandomMatrix(int seed, Kind wanted, int size, double perRow, bool complex)
      : n(size), kind(wanted), isComplex(complex), random(seed), rows(size) {
    const int constraints = kind == SaddlePoint ? n / 3 : 0;
    for (int k = 0; k < perRow * n; ++k) {
      const int i = upTo(n), j = upTo(n - constraints);
      if (i != j) set(i, j, draw() / (1 + perRow));
    }
    for (int i = 0; i < n - constraints && kind != ZeroDiagonal; ++i) {
      double sum = 0.5;
      for (const auto& [j, value] : rows[i]) sum += std::abs(value);
      set(i, i, kind == Definite || kind == SaddlePoint ? sum : kind == ShuffledRows ? 1 : draw());
    }
    for (int k = 0; k < constraints; ++k) set(n - 1 - k, k, 1);
    for (int i = 0; i < n && kind == ZeroDiagonal; i += 2) set(i, std::min(i + 1, n - 1), 1);
    if (kind == ShuffledRows) std::shuffle(rows.begin(), rows.end(), random);
  }

  int upTo(int end) { return static_cast<int>(random() % end); }
  Complex draw() {
    std::uniform_real_distribution<double> uniform(-1, 1);
    const double first = uniform(random);
    return {first, isComplex ? uniform(random) : 0};
  }
  bool isSymmetric() const { return kind < Unsymmetric; }
  MatrixKind structure() const {
    return !isSymmetric()                   ? MatrixKind::Unsymmetric
           : kind == Definite && !isComplex ? MatrixKind::PositiveDefinite
                                            : MatrixKind::Indefinite;
  }
  void set(int i, int j, Complex value) {
    rows[i][j] = value;
    if (isSymmetric()) rows[j][i] = value;
  }

  MatrixPiece piece() {
    real = {};
    imaginary.clear();
    for (int i = 0; i < n; ++i) {
      for (const auto& [j, value] : rows[i]) {
        if (isSymmetric() && j > i) break;
        real.append(j, value.real());
        imaginary.push_back(value.imag());
      }
      real.endRow();
    }
    return {viewOf(real), n, 0, nullptr, isComplex ? imaginary.data() : nullptr};
  }
  StaticOrder order() { return {piece(), structure(), {}, HUGE_VAL}; }
  std::unique_ptr<SerialEngine> engine() {
    std::unique_ptr<SerialEngine> made = makeSupernodal(structure(), order(), isComplex);
    made->analyze(piece(), {});
    return made;
  }

  /// By dense elimination with partial pivoting.
  std::vector<Vector> denseSolve(const std::vector<Vector>& sides, bool transposed) const {
    const int width = count(sides);
    std::vector<Vector> a(n, Vector(n + width));
    for (int i = 0; i < n; ++i) {
      for (const auto& [j, value] : rows[i]) (transposed ? a[j][i] : a[i][j]) = value;
      for (int j = 0; j < width; ++j) a[i][n + j] = sides[j][i];
    }
    for (int k = 0; k < n; ++k) {
      const auto isSmaller = [k](const Vector& p, const Vector& q) { return sizeOf(p[k]) < sizeOf(q[k]); };
      std::swap(a[k], *std::max_element(a.begin() + k, a.end(), isSmaller));
      for (int i = k + 1; i < n; ++i) {
        const Complex factor = -a[i][k] / a[k][k];
        if (factor == 0.0) continue;
        std::transform(a[k].begin() + k, a[k].end(), a[i].begin() + k, a[i].begin() + k,
                       [=](Complex x, Complex y) { return y + factor * x; });
      }
    }
    std::vector<Vector> x(width, Vector(n));
    for (int j = 0; j < width; ++j) {
      for (int i = n - 1; i >= 0; --i) {
        x[j][i] = (a[i][n + j] - std::inner_product(a[i].begin() + i + 1, a[i].begin() + n,
                                                    x[j].begin() + i + 1, Complex())) /
                  a[i][i];
      }
    }
    return x;
  }

  /// The largest difference from the dense answers, over the square of their size. That stands for the size
  /// times the condition number.
  double error(Engine& solver, int width, bool transposed, bool asPanel) {
    const std::size_t parts = isComplex ? 2 : 1, leading = n + 3;
    const auto at = [&](int i, int j) { return parts * (asPanel ? i * width + j : i + j * leading); };
    std::vector<Vector> sides(width, Vector(n));
    std::vector<double> x(parts * leading * width);
    for (int j = 0; j < width; ++j) {
      for (int i = 0; i < n; ++i) {
        sides[j][i] = draw();
        x[at(i, j)] = sides[j][i].real();
        if (isComplex) x[at(i, j) + 1] = sides[j][i].imag();
      }
    }
    if (asPanel) solver.solvePanel(x.data(), width, transposed);
    if (!asPanel) solver.solve(x.data(), width, static_cast<int>(leading), transposed);
    const std::vector<Vector> expected = denseSolve(sides, transposed);
    double largest = 1, difference = 0;
    for (int j = 0; j < width; ++j) {
      for (int i = 0; i < n; ++i) {
        const double miss = std::abs(expected[j][i] - Complex(x[at(i, j)], isComplex ? x[at(i, j) + 1] : 0));
        difference = std::isfinite(miss) ? std::max(difference, miss) : HUGE_VAL;
        largest = std::max(largest, std::abs(expected[j][i]));
      }
    }
    return difference / (largest * largest);
  }

  int n;
  Kind kind;
  bool isComplex;
  std::mt19937 random;
  std::vector<std::map<int, Complex>> rows;
  Csr real;
  std::vector<double> imaginary;
};

/// Most are small and sparse, and some have fronts of several blocks.
RandomMatrix matrixOfSeed(int seed) {
  const bool isLarge = seed % 11 == 0;
  return {seed, static_cast<Kind>(seed % Kinds), isLarge ? 70 + seed % 41 : 1 + seed % 47,
          isLarge ? 8 : 0.5 * (seed % 7), seed / Kinds % 2 == 1};
}

TEST(Supernodal, AgreesWithDenseAnswersForFirstAndNewValues) {
  for (int seed = 0; seed < 264; ++seed) {
    SCOPED_TRACE(seed);
    RandomMatrix matrix = matrixOfSeed(seed);
    const auto engine = matrix.engine();
    for (const bool transposed : {false, true}) {
      ASSERT_EQ(engine->factor(matrix.piece(), HUGE_VAL).kind, Verdict::Sound);
      const bool asPanel = engine->solvesPanels() && matrix.upTo(2) == 0;
      EXPECT_LT(matrix.error(*engine, 1 + matrix.upTo(seed % 2 == 0 ? 4 : 18), transposed, asPanel), 1e-11);
      for (int i = 0; i < matrix.n; ++i) {
        for (auto& [j, value] : matrix.rows[i])
          value *= (1 + 0.3 * noise(seed, i)) * (1 + 0.3 * noise(seed, j));
      }
    }
  }
}

/// The processor takes one width only, so this runs all three in portable code.
template <class Scalar>
void expectSameFactorsWithEveryWidth(RandomMatrix matrix) {
  const StaticOrder order = matrix.order();
  const MatrixPiece piece = matrix.piece();
  std::vector<int> columnPlace = order.tree.place;
  for (int i = 0; i < count(order.columnAt); ++i) columnPlace[order.columnAt[i]] = order.tree.place[i];
  const FrontStacks stacks(order.tree);
  const FrontMaps maps(order.tree, piece.rows, columnPlace, matrix.isSymmetric());
  const auto factorsWith = [&](auto lanes) {
    Pivots<Scalar> pivots{0.1, true, std::vector<Scalar>(matrix.n), {}, std::vector<int>(matrix.n)};
    std::vector<Scalar> both(2 * maps.stripEntries);
    Multifrontal<Scalar>(order.tree, stacks, maps, matrix.isSymmetric(), piece.rows.value, piece.imaginary)
        .template run<decltype(lanes)>(pivots, both.data(), both.data() + maps.stripEntries);
    return both;
  };
  const std::vector<Scalar> narrow = factorsWith(Lanes<2>());
  EXPECT_EQ(factorsWith(Lanes<4>()), narrow);
  EXPECT_EQ(factorsWith(Lanes<8>()), narrow);
}

TEST(Supernodal, EverySimdWidthGivesTheSameFactors) {
  for (int seed = 0; seed < 132; ++seed) {
    SCOPED_TRACE(seed);
    const RandomMatrix matrix = matrixOfSeed(seed);
    (matrix.isComplex ? expectSameFactorsWithEveryWidth<Complex>
                      : expectSameFactorsWithEveryWidth<double>)(matrix);
  }
}

/// The order was chosen for a strong diagonal, and the leaves of a star have no other pivot at hand.
TEST(Supernodal, PerturbedPivotsAreRefinedAway) {
  for (const Kind kind : {Indefinite, Unsymmetric}) {
    RandomMatrix matrix(1, kind, 60, 0, false);
    for (int i = 0; i < matrix.n; ++i) {
      matrix.set(i, 0, 0.1);
      matrix.set(0, i, 0.1);
      matrix.set(i, i, 1);
    }
    const auto engine = matrix.engine();
    int refined = 0;
    for (int leaf = 1; leaf < matrix.n; ++leaf) {
      matrix.set(leaf, leaf, 0);
      const Verdict verdict = engine->factor(matrix.piece(), HUGE_VAL);
      ASSERT_EQ(verdict.kind, Verdict::Sound) << leaf;
      refined += verdict.revised ? 1 : 0;
      EXPECT_LT(matrix.error(*engine, 2, leaf % 2 == 0, leaf % 3 == 0), 1e-12) << leaf;
      matrix.set(leaf, leaf, 1);
    }
    EXPECT_GT(refined, matrix.n / 2);
  }
}

TEST(Supernodal, SingularMatricesAreNeverPassedAsAccurate) {
  for (int seed = 0; seed < 120; ++seed) {
    RandomMatrix matrix(seed, seed % 2 == 0 ? Indefinite : Unsymmetric, 5 + seed % 30, 1 + seed % 3,
                        seed % 4 > 1);
    for (const int twin : {1, 2}) {
      for (int j = 0; j < matrix.n; ++j) {
        if (matrix.rows[twin].count(j) > 0) matrix.set(twin, j, 0);
      }
      matrix.set(twin, 0, 1);
    }
    const auto engine = matrix.engine();
    EXPECT_TRUE(engine->factor(matrix.piece(), HUGE_VAL).kind != Verdict::Sound ||
                engine->smallestPivot() < 1e-13)
        << seed;
  }
}

TEST(Supernodal, IndefiniteMatrixThatWasCalledDefiniteIsRefused) {
  RandomMatrix matrix(1, Definite, 30, 2, false);
  matrix.set(7, 7, -1);
  EXPECT_EQ(matrix.engine()->factor(matrix.piece(), HUGE_VAL).kind, Verdict::Inaccurate);
}

TEST(Supernodal, MatchingFindsTheLargeEntryOfEachShuffledRow) {
  for (int seed = 0; seed < 20; ++seed) {
    RandomMatrix matrix(seed, ShuffledRows, 200, 4, false);
    const std::vector<int> columnAt = matrix.order().columnAt;
    ASSERT_EQ(count(columnAt), matrix.n);
    for (int i = 0; i < matrix.n; ++i) EXPECT_EQ(matrix.rows[i][columnAt[i]], 1.0) << seed;
  }
}

/// Each child of the dense rows leaves an update of their size, and those must not wait for each other.
TEST(Supernodal, ManyChildrenOfOneFrontTakeLittleWorkspace) {
  RandomMatrix matrix(1, Indefinite, 3000, 0, false);
  for (int i = 0; i < matrix.n; ++i) {
    for (int dense = 0; dense < 20; ++dense) matrix.set(i, dense, 1e-3);
    matrix.set(i, i, 1);
  }
  const FrontStacks stacks(matrix.order().tree);
  EXPECT_LT(stacks.first + stacks.second, 5000);
}

}  // namespace
}  // namespace Cimmino::detail
