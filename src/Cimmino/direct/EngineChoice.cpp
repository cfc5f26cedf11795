#include "Cimmino/direct/Engine.hpp"

#include "Cimmino/direct/EngineCosts.hpp"
#include "Cimmino/direct/Mumps.hpp"
#include "Cimmino/direct/SerialEngines.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// What the diagonal of a matrix says about pivoting.
struct Diagonal {
  Diagonal(const MatrixPiece& matrix, bool isSymmetric) {
    std::vector<float> largest(matrix.size), own(matrix.size);
    matrix.forEntries(isSymmetric, [&](int i, int j, std::size_t k) {
      const auto value = static_cast<float>(matrix.rows.value[k]);
      const float size =
          std::abs(value) +
          (matrix.imaginary != nullptr ? std::abs(static_cast<float>(matrix.imaginary[k])) : 0);
      largest[i] = std::max(largest[i], size);
      if (i == j) own[i] = std::copysign(size, value);
    });
    for (int i = 0; i < matrix.size; ++i) {
      zero += own[i] == 0 ? 1 : 0;
      weak += std::abs(own[i]) < kluPivotTolerance * largest[i] ? 1 : 0;
      positive += own[i] > 0 ? 1 : 0;
    }
  }

  int zero = 0;
  int weak = 0;  ///< Too small for KLU2 to take as pivots.
  int positive = 0;
};

/// `|b - Ax| / (|A| |x| + |b|)` in the infinity norm, for a random b.
template <class Scalar>
double backwardError(Engine& engine, const MatrixPiece& matrix, bool isSymmetric) {
  const auto sizeOf = [](const Scalar& z) { return std::abs(std::real(z)) + std::abs(std::imag(z)); };
  std::vector<Scalar> x(matrix.size);
  for (int i = 0; i < matrix.size; ++i) x[i] = noise(0, i);
  std::vector<Scalar> r = x;
  engine.solve(reinterpret_cast<double*>(x.data()), 1, matrix.size, false);
  double largestTerm = 1;
  matrix.forEntries(isSymmetric, [&](int i, int j, std::size_t k) {
    const Scalar term = matrix.value<Scalar>(k) * x[j];
    r[i] -= term;
    largestTerm = std::max(largestTerm, sizeOf(term));
  });
  double residual = 0;
  for (const Scalar& value : r)
    residual = std::isfinite(sizeOf(value)) ? std::max(residual, sizeOf(value)) : HUGE_VAL;
  return residual / largestTerm;
}

class ChosenEngine : public Engine {
 public:
  ChosenEngine(Team group, Structure structure, FactorOptions options)
      : group_(std::move(group)), structure_(structure), options_(std::move(options)) {}

  Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& order) override {
    serial_.reset();
    mumps_.reset();
    if (isAuto() &&
        (!order.empty() || options_.compression > 0 || matrix.rows.entries() > mostOrderedEntries / 2))
      return startMumps(matrix, order, {});
    const Diagonal diagonal(matrix, isSymmetric());
    if (isAuto() && options_.needsMumps()) {
      SerialGraph graph = graphOf(matrix.rows);
      const bool plans = keepsToDiagonal(matrix, graph, diagonal);
      return startMumps(matrix, {},
                        plans ? minimumDegreeOrder(std::exchange(graph, {})) : std::vector<int>());
    }
    const bool looksDefinite = structure_ == Structure::PositiveDefinite ||
                               (structure_ == Structure::Indefinite && diagonal.positive == matrix.size);
    const BandKind kind = options_.isComplex ? BandKind::Complex
                          : looksDefinite    ? BandKind::Definite
                                             : BandKind::Real;
    const auto workOf = [&](const BandShape& shape) { return bandWork(shape, kind).total(options_.solves); };

    // Each step costs more than the one before, and is taken only if it may find something cheaper.
    const double rows = matrix.size;
    const double entries = (isSymmetric() ? 2 : 1) * static_cast<double>(matrix.rows.entries());
    const double leastSparse =
        rates::minimumDegree(entries, rows) + kluWork(rows, entries, entries).total(options_.solves);
    BandShape band = naturalBand(matrix.rows, isSymmetric());
    if (workOf(band) > leastSparse / 2) {
      SerialGraph graph = graphOf(matrix.rows);
      BandShape reordered = reorderedBand(matrix.rows, isSymmetric(), graph);
      if (workOf(reordered) < workOf(band)) band = std::move(reordered);
      if (isAuto() && workOf(band) > leastSparse) {
        // Only MUMPS has symmetric factors for a complex matrix, so there the band must be narrow to be
        // taken.
        const double toBeat = options_.isComplex && isSymmetric() ? HUGE_VAL : workOf(band);
        if (std::optional<Forecast> sparse = startSparse(matrix, std::move(graph), diagonal, toBeat))
          return *sparse;
      }
    }
    isStable_ = band.border == 0;
    serial_ = makeBand(structure_, std::move(band), kind);
    return serial_->analyze(matrix, {});
  }

  std::vector<int> order() const override { return mumps_ ? mumps_->order() : std::vector<int>(); }
  std::vector<int> matchedColumns() const override {
    return mumps_ ? mumps_->matchedColumns() : std::vector<int>();
  }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    if (mumps_) return mumps_->factor(matrix, megabytes);
    Verdict verdict = serial_->factor(matrix, megabytes);
    if (!isAuto() || (verdict.kind == Verdict::Sound && isAccurate(matrix))) return verdict;
    const Forecast forecast = startMumps(matrix, {}, {});
    const bool fits = forecast.megabytes + forecast.passingMegabytes <= megabytes;
    verdict = fits ? mumps_->factor(matrix, megabytes) : Verdict{Verdict::NoRoom};
    verdict.revised = forecast;
    return verdict;
  }

  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    if (mumps_) return mumps_->solve(columns, width, leadingDimension, transposed);
    serial_->solve(columns, width, leadingDimension, transposed);
  }

 private:
  bool isAuto() const { return options_.solver == "Auto"; }
  bool isSymmetric() const { return structure_ != Structure::Unsymmetric; }

  bool isAccurate(const MatrixPiece& matrix) const {
    constexpr double tinyPivot = 1e-13;
    constexpr double mostError = 1e-12;
    const auto errorOf = options_.isComplex ? backwardError<std::complex<double>> : backwardError<double>;
    return serial_->smallestPivot() > tinyPivot &&
           (isStable_ || errorOf(*serial_, matrix, isSymmetric()) <= mostError);
  }

  Forecast startMumps(const MatrixPiece& matrix, const std::vector<int>& order, std::vector<int> byDegree) {
    serial_.reset();
    mumps_ = Mumps::create(group_, structure_, options_);
    mumps_->planFrom(std::move(byDegree));
    return mumps_->analyze(matrix, order);
  }

  /// Whether most pivots are likely to be on or near the diagonal, so that the graph's order predicts the
  /// factors.
  bool keepsToDiagonal(const MatrixPiece& matrix, const SerialGraph& graph, const Diagonal& diagonal) const {
    if (isSymmetric()) return true;
    const double offDiagonal = std::max(1.0, static_cast<double>(matrix.rows.entries()) - matrix.size);
    const double pairedShare = 2 - count(graph.neighbour) / offDiagonal;
    return diagonal.zero == 0 && pairedShare > 0.5;
  }

  /// Starts KLU2 or MUMPS, unless both would take more than `workToBeat`.
  std::optional<Forecast> startSparse(const MatrixPiece& matrix, SerialGraph graph, const Diagonal& diagonal,
                                      double workToBeat) {
    constexpr double mostGrowth = 3;
    const bool sharesOrder = keepsToDiagonal(matrix, graph, diagonal);
    MinimumDegree degree = sharesOrder || options_.isComplex ? minimumDegree(graph) : MinimumDegree{};
    graph = {};
    Forecast lu{2 * degree.flops, 2 * degree.entries};
    if (!sharesOrder && !options_.isComplex) {
      serial_ = makeKlu(structure_, nullptr, mostGrowth);
      lu = serial_->analyze(matrix, {});
    }

    const double rows = matrix.size;
    const double triangles = isSymmetric() ? 0.5 : 1;
    const double parts = options_.isComplex ? 2 : 1;
    const double byMumps =
        mumpsWork(rows, triangles * parts * lu.entries, triangles * parts * parts * lu.flops, sharesOrder)
            .total(options_.solves);
    // A pivot off the diagonal spoils the order, and KLU2 has no 2 by 2 pivots for a saddle point.
    const double fill =
        structure_ == Structure::PositiveDefinite ? 1 : 1 + (sharesOrder ? 20 * diagonal.weak / rows : 0.3);
    const double byKlu =
        options_.isComplex ? HUGE_VAL
                           : kluWork(rows, fill * lu.entries, fill * fill * lu.flops).total(options_.solves);
    if (std::min(byKlu, byMumps) > workToBeat) return std::nullopt;
    if (byMumps < byKlu)
      return startMumps(matrix, {}, sharesOrder ? std::move(degree.order) : std::vector<int>());
    isStable_ = structure_ == Structure::PositiveDefinite;
    if (!sharesOrder) return lu;
    serial_ = makeKlu(structure_, &degree, mostGrowth);
    return serial_->analyze(matrix, {});
  }

  Team group_;
  Structure structure_;
  FactorOptions options_;
  bool isStable_ = false;  ///< Whether the serial engine's method is backward stable for any values.
  std::unique_ptr<SerialEngine> serial_;  ///< One of the two is in use.
  std::unique_ptr<Mumps> mumps_;
};

}  // namespace

std::unique_ptr<Engine> makeEngine(const Team& group, Structure structure, const FactorOptions& options) {
  if (options.solver == "KLU2") return makeKlu(structure);
  if (options.solver == "Band" || (options.solver == "Auto" && group.size() == 1))
    return std::make_unique<ChosenEngine>(group, structure, options);
  if (allowsMumps(options.solver)) return Mumps::create(group, structure, options);
  return nullptr;
}

}  // namespace Cimmino::detail
