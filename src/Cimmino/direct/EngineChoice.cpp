#include "Cimmino/direct/Engine.hpp"

#include "Cimmino/direct/EngineCosts.hpp"
#include "Cimmino/direct/Mumps.hpp"
#include "Cimmino/direct/SerialEngines.hpp"

namespace Cimmino::detail {
namespace {

constexpr double tinyPivot = 1e-13;
/// Of KLU2's factors, over their forecast.
constexpr double mostGrowth = 3;

bool hasPositiveDiagonal(const MatrixPiece& matrix) {
  int positive = 0;
  matrix.forEntries(
      false, [&](int i, int j, std::size_t k) { positive += i == j && matrix.rows.value[k] > 0 ? 1 : 0; });
  return positive == matrix.size;
}

class ChosenEngine : public Engine {
 public:
  ChosenEngine(Team group, MatrixKind structure, FactorOptions options)
      : group_(std::move(group)), structure_(structure), options_(std::move(options)) {}

  Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& order) override {
    given_ = order;
    return choose(matrix);
  }

  std::vector<int> order() const override { return inUse().order(); }
  std::vector<int> matchedColumns() const override { return inUse().matchedColumns(); }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    std::optional<Forecast> revised;
    for (bool isNew = std::exchange(hasFactored_, true);; isNew = false) {
      const bool fits = !revised || revised->megabytes + revised->passingMegabytes <= megabytes;
      Verdict verdict = fits ? inUse().factor(matrix, megabytes) : Verdict{Verdict::NoRoom};
      if (!verdict.revised) verdict.revised = revised;
      if (mumps_ || options_.solver == "Band" || (verdict.kind == Verdict::Sound && isAccurate(matrix))) {
        klu_.reset();
        return verdict;
      }
      // The choice and the matching were made for the first values, and the new ones may suit others.
      revised = isNew ? choose(matrix) : startWithFreePivots(matrix);
    }
  }

  void reserve(int width) override { inUse().reserve(width); }
  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    inUse().solve(columns, width, leadingDimension, transposed);
  }
  bool solvesPanels() const override { return inUse().solvesPanels(); }
  void solvePanel(double* rows, int width, bool transposed) override {
    inUse().solvePanel(rows, width, transposed);
  }

 private:
  struct PricedBand {
    BandShape shape;
    BandKind kind;
    double work;
  };

  bool isSymmetric() const { return structure_ != MatrixKind::Unsymmetric; }
  Engine& inUse() const { return mumps_ ? static_cast<Engine&>(*mumps_) : *serial_; }

  bool isAccurate(const MatrixPiece& matrix) const {
    const auto errorOf = options_.isComplex ? backwardErrorOf<std::complex<double>> : backwardErrorOf<double>;
    return serial_->smallestPivot() > tinyPivot &&
           (needsNoTest_ || errorOf(*serial_, matrix, isSymmetric()) <= mostBackwardError);
  }

  Forecast choose(const MatrixPiece& matrix) {
    serial_.reset();
    mumps_.reset();
    klu_.reset();
    mayTryKlu_ = false;
    if (options_.solver == "Band") return startBand(matrix, narrowestBand(matrix));
    if (matrix.rows.entries() > mostOrderedEntries / 2) return startMumps(matrix, given_);
    if (options_.needsMumps()) {
      const bool mayNeedPartners =
          given_.empty() && structure_ == MatrixKind::Indefinite && !options_.singular;
      return startMumps(matrix, mayNeedPartners ? orderWithPartners(matrix, minimumDegreeOrder) : given_);
    }
    return options_.solver == "Auto" ? startCheapest(matrix) : startSupernodal(matrix, staticOrder(matrix));
  }

  /// Each step costs more than the one before, and is taken only if it may find something cheaper.
  Forecast startCheapest(const MatrixPiece& matrix) {
    const double rows = matrix.size;
    const auto entries = static_cast<double>(matrix.rows.entries());
    const double leastSparse = rates::minimumDegree((isSymmetric() ? 2 : 1) * entries, rows) +
                               supernodalWork(rows, entries, entries).total(options_.solves);
    PricedBand band = priced(matrix, naturalBand(matrix.rows, isSymmetric()));
    if (band.work <= leastSparse) return startBand(matrix, std::move(band));
    // KLU2 solves a triangle by substitution, which is exact even for a recurrence that grows.
    const bool mayUseKlu = !isSymmetric() && !options_.isComplex && given_.empty();
    if (mayUseKlu && (band.shape.lower == 0 || band.shape.upper == 0)) return startKlu(matrix);

    StaticOrder order = staticOrder(matrix);
    const bool mayBeReducible = mayUseKlu && order.pairedShare < 0.5;
    const std::vector<int> forMumps = order.columnAt.empty() ? order.tree.place : given_;
    const bool isDissected = order.isDissected;
    const Forecast size = startSupernodal(matrix, std::move(order));
    const double work = supernodalWork(rows, size.entries, size.flops).total(options_.solves);
    const double byMumps = mumpsWork(rows, size.entries, size.flops).total(options_.solves);
    const double least = std::min(work, byMumps);
    if (band.work < least) return startBand(matrix, std::move(band));
    // Only KLU2 leaves out the blocks above a block triangle's diagonal, and only its analysis can tell.
    if (mayBeReducible && least > 2 * leastSparse) {
      const Forecast& lu = analyzeKlu(matrix);
      if (kluWork(rows, lu.entries, lu.flops).total(options_.solves) < least) return startKlu(matrix);
    }
    // KLU2's pivots leave the diagonal and add to the fill, unless the mirrored pattern has overstated it.
    const double fill = mayBeReducible ? 1 : mostGrowth;
    const EngineWork byKlu = kluWork(rows, fill * size.entries, fill * fill * size.flops);
    mayTryKlu_ = (mayUseKlu || options_.pivotsFreely) && byKlu.total(options_.solves) < byMumps;
    if (work <= byMumps) return options_.pivotsFreely ? startWithFreePivots(matrix) : size;
    Forecast large = startMumps(matrix, forMumps);
    large.shareable = large.shareable || isDissected;
    return large;
  }

  Forecast startWithFreePivots(const MatrixPiece& matrix) {
    return std::exchange(mayTryKlu_, false) ? startKlu(matrix) : startMumps(matrix, given_);
  }

  const Forecast& analyzeKlu(const MatrixPiece& matrix) {
    if (!klu_) {
      std::unique_ptr<SerialEngine> klu = makeKlu(structure_, mostGrowth);
      kluForecast_ = klu->analyze(matrix, {});
      klu_ = std::move(klu);
    }
    return kluForecast_;
  }

  Forecast startKlu(const MatrixPiece& matrix) {
    serial_.reset();
    analyzeKlu(matrix);
    serial_ = std::move(klu_);
    needsNoTest_ = false;
    return kluForecast_;
  }

  Forecast start(std::unique_ptr<SerialEngine> engine, const MatrixPiece& matrix, bool needsNoTest) {
    needsNoTest_ = needsNoTest;
    serial_ = std::move(engine);
    return serial_->analyze(matrix, {});
  }

  Forecast startMumps(const MatrixPiece& matrix, const std::vector<int>& order) {
    serial_.reset();
    mumps_ = Mumps::create(group_, structure_, options_);
    return mumps_->analyze(matrix, order);
  }

  StaticOrder staticOrder(const MatrixPiece& matrix) const {
    return {matrix, structure_, given_, options_.heavyFlopsPerEntry};
  }

  Forecast startSupernodal(const MatrixPiece& matrix, StaticOrder order) {
    return start(makeSupernodal(structure_, std::move(order), options_.isComplex), matrix, true);
  }

  PricedBand priced(const MatrixPiece& matrix, BandShape shape) const {
    const bool looksDefinite = structure_ == MatrixKind::PositiveDefinite ||
                               (structure_ == MatrixKind::Indefinite && hasPositiveDiagonal(matrix));
    const BandKind kind = options_.isComplex ? BandKind::Complex
                          : looksDefinite    ? BandKind::Definite
                                             : BandKind::Real;
    const double work = bandWork(shape, kind).total(options_.solves);
    return {std::move(shape), kind, work};
  }

  PricedBand narrowestBand(const MatrixPiece& matrix) const {
    PricedBand natural = priced(matrix, naturalBand(matrix.rows, isSymmetric()));
    PricedBand reordered = priced(matrix, reorderedBand(matrix.rows, isSymmetric(), graphOf(matrix.rows)));
    return std::move(reordered.work < natural.work ? reordered : natural);
  }

  Forecast startBand(const MatrixPiece& matrix, PricedBand band) {
    const bool isStable = band.shape.border == 0;
    return start(makeBand(structure_, std::move(band.shape), band.kind), matrix, isStable);
  }

  Team group_;
  MatrixKind structure_;
  FactorOptions options_;
  std::vector<int> given_;  ///< The order, if there was one.
  bool mayTryKlu_ = false;  ///< Whether it, and not MUMPS, is the next after a failure.
  bool hasFactored_ = false;
  bool needsNoTest_ = false;  ///< Whether the serial engine's factors are backward stable if they are sound.
  std::unique_ptr<SerialEngine> serial_;  ///< One of the two is in use.
  std::unique_ptr<Mumps> mumps_;
  std::unique_ptr<SerialEngine> klu_;  ///< Analyzed but not in use, until other factors have passed.
  Forecast kluForecast_;
};

}  // namespace

std::unique_ptr<Engine> makeEngine(const Team& group, MatrixKind structure, const FactorOptions& options) {
  if (options.solver == "KLU2") return makeKlu(structure);
  if (options.solver == "Band" ||
      (options.solver != "MUMPS" && factorsAnyKind(options.solver) && group.size() == 1))
    return std::make_unique<ChosenEngine>(group, structure, options);
  if (factorsAnyKind(options.solver)) return Mumps::create(group, structure, options);
  return nullptr;
}

}  // namespace Cimmino::detail
