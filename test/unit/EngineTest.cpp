#include <filesystem>
#include <random>

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/direct/ScratchSpace.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

using Complex = std::complex<double>;

/// A sparse matrix for an engine, with both triangles.
class TestMatrix {
 public:
  explicit TestMatrix(int n, bool isComplex = false, MatrixKind structure = MatrixKind::Unsymmetric)
      : rows_(n), isComplex_(isComplex), structure_(structure) {}

  int size() const { return count(rows_); }
  void set(int i, int j, Complex value) {
    rows_[i][j] = isComplex_ ? value : value.real();
    if (isSymmetric()) rows_[j][i] = rows_[i][j];
  }
  void setRandom(int i, int j, double size = 1) { set(i, j, size * Complex(draw_(random_), draw_(random_))); }

  /// Random entries, in a band that may wrap around.
  void addBand(int lower, int upper, double diagonal, bool periodic = false) {
    for (int i = 0; i < size(); ++i) {
      for (int j = i - lower; j <= i + upper; ++j) {
        if (periodic || (j >= 0 && j < size())) setRandom(i, (j + size() * (lower + 1)) % size());
      }
    }
    for (int i = 0; i < size(); ++i) set(i, i, diagonal);
  }
  void addDense(int k, double diagonal) {
    for (int i = 0; i < size(); ++i) {
      setRandom(i, k, 0.1);
      setRandom(k, i, 0.1);
    }
    set(k, k, diagonal);
  }
  void shuffle() {
    std::vector<int> place(size());
    std::iota(place.begin(), place.end(), 0);
    std::shuffle(place.begin(), place.end(), random_);
    const auto old = std::exchange(rows_, decltype(rows_)(size()));
    for (int i = 0; i < size(); ++i) {
      for (const auto& [j, value] : old[i]) rows_[place[i]][place[j]] = value;
    }
  }

  Forecast analyze(const std::string& solver, FactorOptions options = {}) {
    options.solver = solver;
    options.isComplex = isComplex_;
    engine_ = makeEngine(Team(MPI_COMM_SELF), structure_, options);
    return engine_->analyze(piece(), {});
  }
  Verdict factor(double megabytes = HUGE_VAL) { return engine_->factor(piece(), megabytes); }

  /// The largest residual of three solves with the matrix and three with its transpose, for solutions of
  /// size 1.
  double residual() {
    constexpr int width = 3;
    const int stride = size() + 2;
    const int parts = isComplex_ ? 2 : 1;
    double largest = 0;
    for (const bool transposed : {false, true}) {
      std::vector<double> x(std::size_t{width} * stride * parts);
      for (double& value : x) value = draw_(random_);
      const std::vector<double> b = times(x, stride, transposed);
      x = b;
      engine_->solve(x.data(), width, stride, transposed);
      const std::vector<double> image = times(x, stride, transposed);
      for (std::size_t k = 0; k < b.size(); ++k)
        largest = std::isfinite(image[k]) ? std::max(largest, std::abs(image[k] - b[k])) : HUGE_VAL;
    }
    return largest;
  }

  /// Expects that "Auto" takes the solver, keeps it, and is accurate.
  void expectSolvedBy(const std::string& solver, double solves = 3) {
    FactorOptions options;
    options.solves = solves;
    EXPECT_EQ(analyze("Auto", options).solver, solver);
    const Verdict verdict = factor();
    ASSERT_EQ(verdict.kind, Verdict::Sound);
    EXPECT_EQ(verdict.revised ? verdict.revised->solver : solver, solver);
    EXPECT_LT(residual(), 1e-10);
  }

 private:
  bool isSymmetric() const { return structure_ != MatrixKind::Unsymmetric; }

  MatrixPiece piece() {
    stored_ = {};
    for (int i = 0; i < size(); ++i) {
      for (const auto& [j, value] : rows_[i]) {
        if (isSymmetric() && j > i) break;
        stored_.real.append(j, value.real());
        stored_.imaginary.push_back(value.imag());
      }
      stored_.real.endRow();
    }
    return {viewOf(stored_.real), size(), 0, nullptr, isComplex_ ? stored_.imaginary.data() : nullptr};
  }

  std::vector<double> times(const std::vector<double>& x, int stride, bool transposed) const {
    const std::size_t parts = isComplex_ ? 2 : 1;
    std::vector<double> y(x.size());
    for (std::size_t first = 0; first < x.size(); first += parts * stride) {
      for (int i = 0; i < size(); ++i) {
        for (const auto& [j, value] : rows_[i]) {
          const std::size_t from = first + parts * (transposed ? i : j);
          const std::size_t to = first + parts * (transposed ? j : i);
          const Complex term = value * Complex(x[from], isComplex_ ? x[from + 1] : 0);
          y[to] += term.real();
          if (isComplex_) y[to + 1] += term.imag();
        }
      }
    }
    return y;
  }

  std::vector<std::map<int, Complex>> rows_;
  bool isComplex_;
  MatrixKind structure_;
  SplitCsr stored_;
  std::unique_ptr<Engine> engine_;
  std::mt19937 random_{1};
  std::uniform_real_distribution<double> draw_{-1, 1};
};

TestMatrix fromGallery(const char* problem) {
  const Csr a = generate(Team(MPI_COMM_SELF), problem).matrix.local();
  const double largest = *std::max_element(a.value.begin(), a.value.end());
  TestMatrix matrix(a.rows());
  for (int i = 0; i < a.rows(); ++i)
    a.forRow(i, [&](int j, double value) { matrix.set(i, j, value / largest); });
  return matrix;
}

/// A binary tree, which has no fill and no narrow band.
TestMatrix tree(int n, MatrixKind structure = MatrixKind::Unsymmetric) {
  TestMatrix matrix(n, false, structure);
  for (int i = 0; i < n; ++i) {
    matrix.setRandom(i, i / 2);
    matrix.setRandom(i / 2, i);
    matrix.set(i, i, 4);
  }
  return matrix;
}

TEST(Engines, AllSolveEveryShapeOfBand) {
  for (int seed = 0; seed < 240; ++seed) {
    std::mt19937 random(seed);
    const auto upTo = [&](int most) { return static_cast<int>(random() % (most + 1)); };
    const bool isComplex = seed % 2 == 1;
    const auto structure = static_cast<MatrixKind>(isComplex ? 3 * upTo(1) : upTo(3));
    TestMatrix matrix(1 + upTo(seed % 3 == 0 ? 4 : 90), isComplex, structure);
    matrix.addBand(upTo(3), upTo(3), structure == MatrixKind::PositiveDefinite || upTo(1) == 0 ? 9 : -9,
                   upTo(2) == 0);
    for (int dense = upTo(2); dense > 0; --dense) matrix.addDense(upTo(matrix.size() - 1), 12);
    if (upTo(1) == 0) matrix.shuffle();
    for (const std::string solver : {"Auto", "Band", "KLU2", "MUMPS", "Supernodal"}) {
      if (isComplex && solver == "KLU2") continue;
      matrix.analyze(solver);
      ASSERT_EQ(matrix.factor().kind, Verdict::Sound) << seed << solver;
      EXPECT_LT(matrix.residual(), 1e-12) << seed << solver;
      matrix.set(0, 0, 15);
      ASSERT_EQ(matrix.factor().kind, Verdict::Sound) << seed << solver;
      EXPECT_LT(matrix.residual(), 1e-12) << seed << solver << " with new values";
    }
  }
}

TEST(Engines, BandIsFoundBehindAnOrderPeriodicEndsAndDenseRows) {
  constexpr int n = 3000;
  for (int kind = 0; kind < 16; ++kind) {
    SCOPED_TRACE(kind);
    TestMatrix matrix(n, (kind & 1) != 0);
    matrix.addBand(1, 1, 4, (kind & 2) != 0);
    if ((kind & 4) != 0) matrix.addDense(17, 5);
    if ((kind & 8) != 0) matrix.shuffle();
    EXPECT_LT(matrix.analyze("Band").entries, ((kind & 1) != 0 ? 2 : 1) * 13 * n);
    ASSERT_EQ(matrix.factor().kind, Verdict::Sound);
    EXPECT_LT(matrix.residual(), 1e-10);
    matrix.expectSolvedBy(kind < 2 ? "Band" : "Supernodal");
  }
}

TEST(Engines, ChoiceFollowsTheFill) {
  tree(5000).expectSolvedBy("Supernodal");
  tree(5000, MatrixKind::PositiveDefinite).expectSolvedBy("Supernodal", 200);
  fromGallery("convection3d:16").expectSolvedBy("Supernodal");
  EXPECT_STREQ(
      fromGallery("convection3d:44").analyze("Auto", {"", Precision::Double, 0, false, false, 3}).solver,
      "MUMPS");
}

/// The symmetric pattern of a triangle with scattered entries fills in, and the triangle itself does not.
TEST(Engines, CentralConvectionKeepsItsSmallDiagonal) {
  constexpr int side = 60;
  for (const double wind : {500.0, -3000.0, 1e5}) {
    TestMatrix matrix(side * side);
    for (int i = 0; i < matrix.size(); ++i) {
      matrix.set(i, i, 4 / std::abs(wind));
      for (const int j : {i % side > 0 ? i - 1 : -1, i - side}) {
        if (j < 0) continue;
        matrix.set(i, j, -(1 + wind) / std::abs(wind));
        matrix.set(j, i, -(1 - wind) / std::abs(wind));
      }
    }
    EXPECT_STREQ(matrix.analyze("Supernodal").solver, "Supernodal");
    const Verdict verdict = matrix.factor();
    ASSERT_EQ(verdict.kind, Verdict::Sound);
    EXPECT_STREQ(verdict.revised ? verdict.revised->solver : "Supernodal", "Supernodal") << wind;
    EXPECT_LT(matrix.residual(), 1e-9) << wind;
  }
}

TEST(Engines, TrianglesGoToKluInAnyOrder) {
  TestMatrix matrix(2000);
  for (int i = 0; i < matrix.size(); ++i) {
    for (int k = 0; k < 3 && i > 0; ++k) matrix.setRandom(i, static_cast<int>(mix(3 * i + k) % i));
    matrix.set(i, i, 4);
  }
  matrix.expectSolvedBy("KLU2");
  matrix.shuffle();
  matrix.expectSolvedBy("KLU2");
}

/// The rows are shifted round, so that the old matching has only zeros.
TEST(Engines, NewValuesThatSpoilTheMatchingGetAnother) {
  TestMatrix matrix(400);
  const auto setValues = [&](int strong) {
    for (int i = 0; i < matrix.size(); ++i) {
      for (const int shift : {0, 1, 20, 380, 399})
        matrix.set(i, (i + shift) % matrix.size(), shift == strong ? 1 : 0);
    }
  };
  setValues(0);
  matrix.expectSolvedBy("Supernodal");
  setValues(20);
  const Verdict verdict = matrix.factor();
  ASSERT_EQ(verdict.kind, Verdict::Sound);
  EXPECT_STREQ(verdict.revised.value_or(Forecast{}).solver, "Supernodal");
  EXPECT_LT(matrix.residual(), 1e-10);
}

TEST(Engines, FeaturesOfMumpsAreLeftToIt) {
  FactorOptions options;
  options.precision = Precision::Single;
  for (const bool isComplex : {false, true}) {
    TestMatrix matrix(50, isComplex);
    matrix.addBand(1, 1, 4);
    EXPECT_STREQ(matrix.analyze("Auto", options).solver, "MUMPS");
    ASSERT_EQ(matrix.factor().kind, Verdict::Sound);
    EXPECT_THAT(matrix.residual(), testing::AllOf(testing::Gt(1e-10), testing::Lt(1e-5)));
  }
}

TEST(Engines, IndefiniteBandWithAPositiveDiagonalIsFactoredWithPivoting) {
  for (const int width : {1, 3}) {
    TestMatrix matrix(200, false, MatrixKind::Indefinite);
    matrix.addBand(width, width, 0.1);
    EXPECT_TRUE(matrix.analyze("Band").isSymmetric);
    const Verdict verdict = matrix.factor();
    ASSERT_EQ(verdict.kind, Verdict::Sound);
    EXPECT_FALSE(verdict.revised.value_or(Forecast{0, 0, 0, 0, false, 1, "", true}).isSymmetric);
    EXPECT_LT(matrix.residual(), 1e-10);
  }
}

/// A floating chain, whose mean is fixed by a Lagrange multiplier. The band by itself is singular.
TEST(Engines, SingularBandWithABorderIsSolved) {
  constexpr int n = 500;
  TestMatrix matrix(n + 1, false, MatrixKind::Indefinite);
  for (int i = 0; i < n; ++i) {
    matrix.set(i, i, i == 0 || i == n - 1 ? 0.3 : 0.6);
    if (i > 0) matrix.set(i, i - 1, -0.3);
    matrix.set(n, i, 0.05);
  }
  matrix.expectSolvedBy("Supernodal");
}

TEST(Engines, SingularMatrixGetsTheVerdictOfMumps) {
  TestMatrix matrix = tree(2000);
  for (const int i : {1998, 1999}) {  // Two leaves of one parent.
    matrix.set(i, i, 0);
    matrix.set(i, 999, 1);
  }
  for (const char* solver : {"Auto", "Supernodal"}) {
    EXPECT_STREQ(matrix.analyze(solver).solver, "Supernodal");
    EXPECT_EQ(matrix.factor().kind, Verdict::Singular);
  }
  matrix.analyze("KLU2");
  EXPECT_EQ(matrix.factor().kind, Verdict::Inaccurate);
}

TEST(Engines, KluKeepsToItsMemoryWhenPivotingFillsIn) {
  TestMatrix matrix = fromGallery("convection2d:40");
  const Forecast forecast = matrix.analyze("KLU2");
  ASSERT_EQ(matrix.factor(forecast.megabytes).kind, Verdict::Sound);
  for (int i = 0; i < matrix.size(); ++i) matrix.setRandom(i, i, 1e-6);
  EXPECT_EQ(matrix.factor(forecast.megabytes).kind, Verdict::NoRoom);
  EXPECT_EQ(matrix.factor().kind, Verdict::Sound);
}

TEST(Engines, KluKeepsItsPivotsOnlyWhileTheyAreStable) {
  TestMatrix matrix(300);
  matrix.addBand(3, 3, 10);
  matrix.analyze("KLU2");
  for (const double diagonal : {10.0, 12.0, 1e-9, 10.0, 0.0}) {
    for (int i = 0; i < matrix.size(); i += 7) matrix.set(i, i, diagonal);
    ASSERT_EQ(matrix.factor().kind, Verdict::Sound);
    EXPECT_LT(matrix.residual(), 1e-11) << diagonal;
  }
}

TEST(Engines, FactorsOnDiskAreReplacedAndRemoved) {
  const ScratchSpace folder(std::filesystem::temp_directory_path());
  const auto bytesOnDisk = [&] {
    std::uintmax_t sum = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder.path()))
      sum += entry.is_regular_file() ? entry.file_size() : 0;
    return sum;
  };
  FactorOptions options;
  options.scratchFolder = folder.path();
  {
    TestMatrix first = fromGallery("convection2d:30");
    TestMatrix second = tree(500, MatrixKind::Indefinite);
    for (TestMatrix* matrix : {&first, &second}) {
      matrix->analyze("Auto", options);
      ASSERT_EQ(matrix->factor().kind, Verdict::Sound);
    }
    const std::uintmax_t bytes = bytesOnDisk();
    EXPECT_GT(bytes, 0);
    first.set(0, 0, 2);
    ASSERT_EQ(first.factor().kind, Verdict::Sound);
    EXPECT_EQ(bytesOnDisk(), bytes);
    EXPECT_LT(first.residual(), 1e-10);
    EXPECT_LT(second.residual(), 1e-10);
    std::filesystem::remove_all(folder.path());
    std::filesystem::create_directory(folder.path());
    EXPECT_THAT([&] { first.residual(); },
                testing::ThrowsMessage<Error>(HasSubstr("cannot read the factors")));
    first.analyze("Auto", options);
    ASSERT_EQ(first.factor().kind, Verdict::Sound);
  }
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
  EXPECT_THAT([&] { folder.requireRoom(1e15); }, testing::ThrowsMessage<Error>(HasSubstr("too full")));
}

TEST(Engines, NamingTheSupernodalSolverLeavesThePlanOpen) {
  const Application application(chain(120));
  Solver solver(application.matrix(), parameters({{"Projection/Solver", "Supernodal"}}));
  EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
  EXPECT_EQ(solver.statistics().plans.back().method, "one block");
  EXPECT_EQ(solver.statistics().plans.back().solver, "Supernodal");
}

TEST(Engines, ReportNamesTheSolverOfBlocksAndOfOneBlock) {
  const Application application(chain(120));
  for (const int blocks : {1, 4}) {
    Solver solver(application.matrix(), parameters(withBlocks(blocks)));
    EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
    EXPECT_THAT(solver.statistics().plans.back().solver, testing::AnyOf("Band", "Supernodal")) << blocks;
  }
}

}  // namespace
}  // namespace Cimmino::detail
