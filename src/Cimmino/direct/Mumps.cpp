#include "Cimmino/direct/Mumps.hpp"

#include <cmumps_c.h>
#include <dmumps_c.h>
#include <smumps_c.h>
#include <zmumps_c.h>

#include <limits>
#include <numeric>

#include "Cimmino/direct/MumpsCodes.hpp"
#include "Cimmino/direct/ScratchSpace.hpp"
#include "Cimmino/direct/SpreadVectors.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"
#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {
namespace {

constexpr int fewFronts = 1000;
/// About the size of the fronts from which several threads of the BLAS are of use.
constexpr double threadedFlopsPerEntry = 500;
/// From this many solves on, fronts are merged for their sake.
constexpr double manySolves = 20;
/// Nested dissection has the larger fronts, which run faster: it may have this many times the entries.
constexpr double dissectionAllowance = 1.1;
/// The fill, in percent, that merging two fronts may add where only the factorization counts.
constexpr int leastMerging = 5;

enum Job { Finish = -2, Start = -1, Analyze = 1, Factor = 2, Solve = 3 };

/// MUMPS reports a count too large for an integer in millions, negated.
double decode(int count) { return count >= 0 ? count : -1e6 * count; }

void call(SMUMPS_STRUC_C& id) { smumps_c(&id); }
void call(DMUMPS_STRUC_C& id) { dmumps_c(&id); }
void call(CMUMPS_STRUC_C& id) { cmumps_c(&id); }
void call(ZMUMPS_STRUC_C& id) { zmumps_c(&id); }

/// The matrix in MUMPS's one-based coordinate form. Solves do not need it.
template <class Scalar>
struct Coordinates {
  explicit Coordinates(const MatrixPiece& piece) {
    const MatrixView& matrix = piece.rows;
    const std::size_t entries = matrix.entries();
    rows.reserve(entries + 1);  // Never null, which MUMPS would take for a missing array.
    columns.reserve(entries + 1);
    values.reserve(entries + 1);
    for (int i = 0; i < matrix.rows; ++i) rows.resize(matrix.start[i + 1], piece.firstRow + i + 1);
    columns.assign(matrix.index, matrix.index + matrix.entries());
    for (int& column : columns) column = (piece.columnIds != nullptr ? piece.columnIds[column] : column) + 1;
    values.resize(entries);
    for (std::size_t k = 0; k < matrix.entries(); ++k) values[k] = piece.value<Scalar>(k);
    // MUMPS refuses a matrix without entries, but calls one with a stored zero singular, as it is.
    if (entries == 0 && matrix.rows > 0) {
      rows = columns = {piece.firstRow + 1};
      values = {Scalar{}};
    }
  }

  std::vector<MUMPS_INT> rows, columns;
  std::vector<Scalar> values;
};

/// `Data` is MUMPS's structure for that scalar type.
template <class Scalar, class Data>
class Instance : public Mumps {
  using Real = decltype(std::abs(Scalar{}));
  using Stored = std::remove_pointer_t<decltype(Data::a)>;  // MUMPS's own name for `Scalar`.
  static constexpr bool isSingle = std::is_same_v<Real, float>;
  static constexpr int parts = std::is_same_v<Real, Scalar> ? 1 : 2;

 public:
  Instance(Team group, MatrixKind structure, FactorOptions options)
      : group_(std::move(group)), structure_(structure), options_(std::move(options)) {
    start();
  }
  ~Instance() override {
    if (mpiIsRunning() && !hasParentsFiles()) run(Finish);
  }
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;

  Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& order) override {
    if (hasParentsFiles()) startAgain();
    ownRows_ = matrix.rows.rows;
    if (group_.any(!group_.isRoot() && ownRows_ > 0)) spread_.emplace(Layout(group_, ownRows_));
    icntl(18) = spread_ ? 3 : 0;
    icntl(20) = spread_ ? 10 : 0;
    icntl(21) = spread_ ? 1 : 0;
    forecast_ = analyzeInBestOrder(matrix, order);
    forecast_.solver = scratch_ ? "MUMPS, out of core" : "MUMPS";
    forecast_.isSymmetric = !is(MatrixKind::Unsymmetric);
    return forecast_;
  }

  std::vector<int> order() const override {
    return id_.uns_perm != nullptr ? std::vector<int>() : fromZero(id_.sym_perm);
  }
  std::vector<int> matchedColumns() const override { return fromZero(id_.uns_perm); }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    if (hasParentsFiles()) analyze(matrix, order());
    if (globalInfo(1) == structurallySingular) return {Verdict::Singular};
    // How well a factor compresses is a guess, so there MUMPS itself must watch a limit that is near.
    const bool watch = storesCompressed() && group_.any(megabytesIn(15) > megabytes);
    icntl(23) = watch ? std::max(1, static_cast<int>(group_.min(megabytes) * megabyte / 1e6)) : 0;
    constexpr int mostRelaxation = 1 << 20;
    // Later factors take the place of the first.
    if (scratch_ && !std::exchange(hasFactored_, true)) scratch_->requireRoom(diskMegabytes_);
    Coordinates<Scalar> coordinates(matrix);
    if (scratch_ && matrix.release) {
      matrix.release();
      releaseFreeMemory();
    }
    const int usualRelaxation = icntl(14);
    const double forEachPercent = forecast_.megabytes / (100 + usualRelaxation);
    for (runOn(coordinates, matrix.size, Factor);
         isShortOfWorkspace(globalInfo(1)) && icntl(14) < mostRelaxation;
         runOn(coordinates, matrix.size, Factor)) {
      icntl(14) = 2 * icntl(14) + 40;  // The workspace, in percent above the forecast.
      forecast_.megabytes = forEachPercent * (100 + icntl(14));
      if (group_.any(forecast_.megabytes + forecast_.passingMegabytes > megabytes)) return {Verdict::NoRoom};
    }
    if (globalInfo(1) == aboveItsMemoryLimit) return {Verdict::NoRoom};
    if (isBadPivot(globalInfo(1))) return {Verdict::Inaccurate};
    if (scratch_ && globalInfo(1) == fileFailure) scratch_->throwFailure(true, diskMegabytes_);
    check("factorization");
    if (spread_) spread_->expectSolutionRows(id_.info[22]);
    Verdict verdict;
    if (is(MatrixKind::PositiveDefinite)) {
      verdict.kind = globalInfo(12) > 0 ? Verdict::Inaccurate : Verdict::Sound;
    } else if (globalInfo(28) > 0) {
      verdict = {Verdict::Singular, group_.max(group_.isRoot() ? id_.pivnul_list[0] - 1 : -1)};
    }
    if (icntl(14) > usualRelaxation) verdict.revised = forecast_;
    return verdict;
  }

  void reserve(int width) override {
    if (spread_) spread_->reserve(parts * width);
    if (isSingle) rounded_.resize(std::max(rounded_.size(), std::size_t{parts} * ownRows_ * width + 1));
    if (isSingle) sizes_.reserve(width);
  }

  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    const Team::Unchecked innerLoop(group_);
    icntl(9) = transposed ? 0 : 1;
    reserve(width);
    if constexpr (isSingle) {
      // Each column is brought to size 1 first, as single precision has a narrow range too.
      const std::size_t n = std::size_t{parts} * ownRows_;
      const std::size_t stride = std::size_t{parts} * leadingDimension;
      sizes_.assign(width, std::numeric_limits<double>::min());
      for (int j = 0; j < width; ++j) {
        const double* column = columns + j * stride;
        sizes_[j] = std::accumulate(column, column + n, sizes_[j],
                                    [](double most, double x) { return std::max(most, std::abs(x)); });
      }
      if (spread_) group_.reduce(sizes_.data(), width, MPI_MAX);
      for (int j = 0; j < width; ++j) {
        const double* column = columns + j * stride;
        std::transform(column, column + n, rounded_.begin() + j * n,
                       [factor = 1 / sizes_[j]](double x) { return static_cast<float>(x * factor); });
      }
      solveInPlace(rounded_.data(), width, static_cast<int>(n / parts));
      for (int j = 0; j < width; ++j) {
        std::transform(rounded_.begin() + j * n, rounded_.begin() + (j + 1) * n, columns + j * stride,
                       [size = sizes_[j]](float x) { return x * size; });
      }
    } else {
      solveInPlace(columns, width, leadingDimension);
    }
  }

  int& control(int k) override { return icntl(k); }
  int internalSetting(int k) const override { return id_.keep[k - 1]; }

 private:
  /// ICNTL(k), INFOG(k), and KEEP(k) of its internal settings.
  int& icntl(int k) { return id_.icntl[k - 1]; }
  int globalInfo(int k) const { return id_.infog[k - 1]; }
  int& keep(int k) { return id_.keep[k - 1]; }
  /// INFO(k), which counts millions of bytes.
  double megabytesIn(int k) const { return 1e6 * id_.info[k - 1] / megabyte; }
  bool is(MatrixKind structure) const { return structure_ == structure; }
  bool storesCompressed() const { return options_.compression > 0 && !scratch_; }
  void check(const char* phase) const { throwIfMumpsFailed(phase, globalInfo(1), globalInfo(2)); }

  std::vector<int> fromZero(const MUMPS_INT* numbers) const {
    if (!group_.isRoot() || numbers == nullptr) return {};
    std::vector<int> result(numbers, numbers + id_.n);
    for (int& number : result) --number;
    return result;
  }

  void start() {
    id_.sym = is(MatrixKind::Unsymmetric) ? 0 : is(MatrixKind::PositiveDefinite) ? 1 : 2;
    id_.par = 1;
    id_.comm_fortran = MPI_Comm_c2f(group_.comm());
    if (!options_.scratchFolder.empty()) scratch_.emplace(options_.scratchFolder);
    group_.checkpoint();
    run(Start);
    check("start");
    icntl(1) = icntl(2) = icntl(3) = icntl(4) = 0;  // No output.
    icntl(8) = 0;                                   // The matrix is scaled already.
    icntl(27) = 64;                                 // Right-hand sides solved in one pass.
    // Each rank keeps two buffers for every other while the entries move, by default of 160,000 entries each.
    constexpr int bufferedEntries = 100'000, leastBuffer = 500;
    keep(39) = std::min(keep(39), std::max(leastBuffer, bufferedEntries / group_.size()));
    // The pieces into which a large front may be cut. The root reserves room for so many times all the
    // fronts.
    keep(82) = std::min(keep(82), 3);
    // Where a symmetric factor is stored in panels, narrow ones move the work of a
    // solve from the BLAS's triangular kernel to its much faster product.
    if (keep(459) > 1) keep(460) = 16;
    if (options_.compression > 0) {
      icntl(35) = scratch_ ? 3 : 2;  // The factors stay compressed for the solves, unless they go to disk,
      icntl(36) = 1;                 // and are compressed before they update.
      id_.cntl[6] = options_.compression;
    }
    if (scratch_) {
      icntl(22) = 1;
      // Buffered writes by this thread. MUMPS may wait forever for its own thread once a write has failed.
      keep(99) = 3;
      icntl(14) = 5;  // Memory is short, so the workspace starts with little to spare.
      *std::copy(scratch_->path().begin(), scratch_->path().end(), id_.ooc_tmpdir) = '\0';
    }
    if (!is(MatrixKind::PositiveDefinite)) choosePivoting();
  }

  /// MUMPS deletes its files when it ends, analyzes or factors again. So a forked child abandons an instance
  /// that has its parent's.
  bool hasParentsFiles() const { return scratch_ && scratch_->isInherited(); }
  void startAgain() {
    id_ = {};
    hasFactored_ = false;
    start();
  }

  void choosePivoting() {
    // CNTL(1), the least relative pivot. A Gram matrix's small pivots are sound, and delaying them costs
    // fill.
    if (is(MatrixKind::Bordered)) id_.cntl[0] = 1e-6;
    if (!is(MatrixKind::Unsymmetric)) icntl(6) = 0;   // No matching,
    if (!is(MatrixKind::Unsymmetric)) icntl(12) = 1;  // and so no order constrained by one.
    icntl(13) = 1;                                    // No ScaLAPACK root: it would hide null pivots.
    if (options_.staticPivots) {
      id_.cntl[0] = 0;
      id_.cntl[3] = 1e-5;
    } else {
      icntl(24) = 1;  // Report the pivots below the absolute size in CNTL(3).
      id_.cntl[2] = options_.singular ? -1e-11 : options_.keepsTinyPivots && !isSingle ? -1e-290 : -1e-15;
    }
  }

  void run(int job) {
    id_.job = job;
    // On small fronts the BLAS's threads take longer to wake than they save.
    const bool hasSmallFronts = forecast_.flops < parts * threadedFlopsPerEntry * forecast_.entries;
    const BlasThreadLimit limit(hasSmallFronts ? 1 : std::numeric_limits<int>::max());
    if constexpr (isSingle) {
      const FlushDenormals mode;
      call(id_);
    } else {
      call(id_);
    }
  }

  void runOn(Coordinates<Scalar>& matrix, int size, int job) {
    const auto entries = static_cast<MUMPS_INT8>(matrix.rows.size());
    id_.n = size;
    if (spread_) {
      id_.nnz_loc = entries;
    } else if (group_.isRoot()) {  // A helper keeps the sizes that MUMPS gave it.
      id_.nnz = entries;
    }
    group_.checkpoint();
    (spread_ ? id_.irn_loc : id_.irn) = matrix.rows.data();
    (spread_ ? id_.jcn_loc : id_.jcn) = matrix.columns.data();
    (spread_ ? id_.a_loc : id_.a) = reinterpret_cast<Stored*>(matrix.values.data());
    run(job);
    id_.irn = id_.jcn = id_.irn_loc = id_.jcn_loc = nullptr;
    id_.a = id_.a_loc = nullptr;
  }

  void solveInPlace(Real* columns, int width, int leadingDimension) {
    id_.nrhs = width;
    if (spread_) {
      spread_->attach(id_, columns, leadingDimension);
    } else {
      id_.rhs = reinterpret_cast<Stored*>(columns);
      id_.lrhs = leadingDimension;
    }
    run(Solve);
    // The workspace is what the factors left. Fewer columns in a pass need less, and none has been written
    // yet.
    while (isShortOfWorkspace(globalInfo(1)) && std::min(icntl(27), width) > 1) {
      icntl(27) = std::min(icntl(27), width) / 2;
      run(Solve);
    }
    if (scratch_ && globalInfo(1) == fileFailure) scratch_->throwFailure(false, diskMegabytes_);
    check("solve");
    if (spread_) spread_->collect(columns, width, leadingDimension, parts, icntl(9) == 0);
  }

  Forecast analyzeIn(const MatrixPiece& matrix, std::vector<int> order, int merging) {
    keep(1) = merging;  // The fill, in percent, that merging two fronts may add.
    constexpr int given = 1;
    constexpr int minimumDegree = 6;  // The variant that sets dense rows aside.
    icntl(7) = order.empty() ? minimumDegree : given;
    for (int& place : order) ++place;
    id_.perm_in = order.data();
    Coordinates<Scalar> coordinates(matrix);
    runOn(coordinates, matrix.size, Analyze);
    if (globalInfo(1) == structurallySingular && options_.singular) {
      icntl(6) = 0;  // There is no matching.
      runOn(coordinates, matrix.size, Analyze);
    }
    id_.perm_in = nullptr;
    if (globalInfo(1) == structurallySingular) return {};  // `factor` reports it.
    check("analysis");
    // INFO(15) is all that it allocates; with compression it is INFO(30), and out of core INFO(17). The two
    // workspaces stay.
    const double all = megabytesIn(scratch_ ? 17 : storesCompressed() ? 30 : 15);
    const double held = (sizeof(Scalar) * decode(id_.info[scratch_ ? 19 : 7]) +
                         sizeof(int) * decode(id_.info[scratch_ ? 18 : 6])) /
                        megabyte;
    const double kept = storesCompressed() ? std::min(held, all) : held;
    diskMegabytes_ = sizeof(Scalar) * decode(id_.info[2]) / megabyte;
    return {parts * parts * static_cast<double>(id_.rinfog[0]), parts * decode(globalInfo(20)),
            kept + mumpsInstanceMegabytes, std::max(0.0, all - kept), globalInfo(6) < fewFronts};
  }

  bool repaysDissection(double flops, const MatrixView& matrix) const {
    return flops > options_.heavyFlopsPerEntry * static_cast<double>(matrix.entries()) &&
           matrix.entries() <= mostOrderedEntries;
  }

  Forecast analyzeInBestOrder(const MatrixPiece& matrix, const std::vector<int>& given) {
    if (group_.any(!given.empty())) {
      icntl(6) = 0;
      // The symbolic factorization by column counts is quicker, and keeps the order within a front.
      icntl(58) = 2;
      return analyzeIn(matrix, given, leastMerging);
    }
    // A solve costs a fixed time for each front, and so gains from merging the tiny fronts of a very sparse
    // matrix. Where the fill is heavy it is bound by memory, and merging only adds to that.
    const double perRow = static_cast<double>(matrix.rows.entries()) / std::max(1, matrix.rows.rows);
    const int merging = options_.solves < manySolves ? leastMerging : perRow < 5 ? 24 : perRow < 11 ? 14 : 8;
    const Forecast quick = analyzeIn(matrix, {}, group_.max(group_.isRoot() ? merging : 0));
    const std::vector<int> quickOrder = Instance::order();
    if (!group_.any(!quickOrder.empty() && repaysDissection(quick.flops, matrix.rows))) return quick;

    Forecast careful = analyzeIn(matrix, metisOrder(graphOf(matrix.rows)), leastMerging);
    careful.shareable = true;
    return careful.entries <= dissectionAllowance * quick.entries
               ? careful
               : analyzeIn(matrix, quickOrder, leastMerging);
  }

  Team group_;
  MatrixKind structure_;
  FactorOptions options_;
  std::optional<ScratchSpace> scratch_;
  double diskMegabytes_ = 0;  ///< Of this rank's factors.
  Data id_{};
  int ownRows_ = 0;
  std::optional<SpreadVectors<Real>> spread_;  ///< If the rows lie on several ranks.
  bool hasFactored_ = false;
  Forecast forecast_;
  std::vector<float> rounded_;  ///< The columns of a solve in single precision,
  std::vector<double> sizes_;   ///< and what each was divided by.
};

}  // namespace

std::unique_ptr<Mumps> Mumps::create(const Team& group, MatrixKind structure, const FactorOptions& options) {
  const bool isSingle = options.precision == Precision::Single;
  if (options.isComplex && isSingle)
    return std::make_unique<Instance<std::complex<float>, CMUMPS_STRUC_C>>(group, structure, options);
  if (options.isComplex)
    return std::make_unique<Instance<std::complex<double>, ZMUMPS_STRUC_C>>(group, structure, options);
  if (isSingle) return std::make_unique<Instance<float, SMUMPS_STRUC_C>>(group, structure, options);
  return std::make_unique<Instance<double, DMUMPS_STRUC_C>>(group, structure, options);
}

}  // namespace Cimmino::detail
