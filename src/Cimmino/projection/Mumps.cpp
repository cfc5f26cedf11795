#include "Cimmino/projection/Mumps.hpp"

#include <algorithm>
#include <array>
#include <new>

#include "Cimmino/core/Ordering.hpp"
#include "Cimmino/projection/FrontPlan.hpp"

namespace Cimmino::detail {
namespace {

constexpr int fewFronts = 1000;

/// AMD and METIS count a graph's edges, and some room beside them, in 32 bits.
constexpr std::size_t mostOrderedEntries = std::size_t{1} << 29U;

/// Nested dissection has the larger fronts, which run faster: it may have this many times the entries.
constexpr double dissectionAllowance = 1.1;

enum Job { Finish = -2, Start = -1, Analyze = 1, Factor = 2, Solve = 3 };

template <class... Codes>
bool isOneOf(int code, Codes... codes) {
  return ((code == codes) || ...);
}

// What the error codes in INFOG(1) mean.
constexpr int structurallySingular = -6;
bool isOutOfMemory(int code) { return isOneOf(code, -5, -7, -13); }
bool isBeyondItsIntegers(int code) { return isOneOf(code, -51, -52, -53); }
bool isShortOfWorkspace(int code) { return isOneOf(code, -8, -9, -14, -15, -17, -20); }
bool isBadPivot(int code) { return isOneOf(code, -10, -40); }

/// MUMPS reports a count too large for an integer in millions, negated.
double decode(int count) { return count >= 0 ? count : -1e6 * count; }

/// Nested dissection takes several times longer to find than minimum degree, and repays that only where the
/// fill is heavy.
bool repaysDissection(double flops, const MatrixView& matrix, const OrderingHints& hints) {
  constexpr double heavyFlopsPerEntry = 5000;
  return flops > heavyFlopsPerEntry * static_cast<double>(matrix.entries()) && flops < 5 * hints.flopLimit &&
         matrix.entries() <= mostOrderedEntries;
}

}  // namespace

/// Lends MUMPS the matrix in its one-based coordinate form. Solves do not need it.
class Mumps::Coordinates {
 public:
  Coordinates(Mumps& mumps, const MatrixView& matrix) : id_(mumps.id_) {
    if (matrix.rows == 0) return;  // A helper keeps the sizes that MUMPS gave it.
    const std::size_t entries = matrix.entries() + mumps.zeros_.size();
    rows_.reserve(entries);
    columns_.reserve(entries);
    for (int i = 0; i < matrix.rows; ++i) rows_.resize(matrix.start[i + 1], i + 1);
    columns_.assign(matrix.index, matrix.index + matrix.entries());
    for (const auto& [row, column] : mumps.zeros_) {
      rows_.push_back(row + 1);
      columns_.push_back(column);
    }
    for (int& column : columns_) ++column;
    if (!mumps.zeros_.empty()) {
      values_.resize(entries);
      std::copy_n(matrix.value, matrix.entries(), values_.begin());
    }
    id_.n = matrix.rows;
    id_.nnz = static_cast<MUMPS_INT8>(entries);
    id_.irn = rows_.data();
    id_.jcn = columns_.data();
    id_.a = values_.empty() ? const_cast<double*>(matrix.value) : values_.data();
  }
  ~Coordinates() {
    id_.irn = id_.jcn = nullptr;
    id_.a = nullptr;
  }
  Coordinates(const Coordinates&) = delete;
  Coordinates& operator=(const Coordinates&) = delete;

 private:
  DMUMPS_STRUC_C& id_;
  std::vector<MUMPS_INT> rows_, columns_;
  std::vector<double> values_;
};

Mumps::Mumps(Team group, Structure structure) : group_(std::move(group)), structure_(structure) {
  id_.sym = is(Structure::Unsymmetric) ? 0 : is(Structure::PositiveDefinite) ? 1 : 2;
  id_.par = 1;
  id_.comm_fortran = MPI_Comm_c2f(group_.comm());
  group_.checkpoint();
  run(Start);
  check("start");
  control(1) = control(2) = control(3) = control(4) = 0;  // No output.
  control(8) = 0;                                         // The matrix is scaled already.
  control(27) = 64;                                       // Right-hand sides solved in one pass.
  // Where a symmetric factor is stored in panels, narrow ones move the work of a
  // solve from the BLAS's triangular kernel to its much faster product.
  if (keep(459) > 1) keep(460) = 16;
  if (is(Structure::PositiveDefinite)) return;
  // CNTL(1), the least relative pivot. A Gram matrix's small pivots are sound, and delaying them costs fill.
  if (is(Structure::Bordered)) id_.cntl[0] = 1e-6;
  if (!is(Structure::Unsymmetric)) {
    control(6) = 0;  // No matching, and so no order constrained by one.
    control(12) = 1;
  }
  control(13) = 1;  // No ScaLAPACK root: it would hide null pivots.
  control(24) = 1;  // Report the pivots below the absolute size in CNTL(3).
  id_.cntl[2] = -1e-15;
}

Mumps::~Mumps() {
  if (mpiIsRunning()) run(Finish);
}

void Mumps::run(int job) {
  id_.job = job;
  dmumps_c(&id_);
}

void Mumps::check(const char* phase) const {
  const int code = globalInfo(1);  // A positive code is only a warning.
  if (code >= 0) return;
  if (isOutOfMemory(code)) throw std::bad_alloc();
  const char* remedy =
      isBeyondItsIntegers(code) ? "; the block is too large for its 32-bit integers, so use more blocks" : "";
  throw Error(text("MUMPS failed in its ", phase, " with INFOG(1) = ", code,
                   " and INFOG(2) = ", globalInfo(2), remedy));
}

Forecast Mumps::analyzeIn(std::vector<int> order, int merging) {
  keep(1) = merging;  // The fill, in percent, that merging two fronts may add.
  constexpr int given = 1;
  constexpr int minimumDegree = 6;  // The variant that sets dense rows aside.
  control(7) = order.empty() ? minimumDegree : given;
  for (int& place : order) ++place;
  id_.perm_in = order.data();
  group_.checkpoint();
  run(Analyze);
  id_.perm_in = nullptr;
  if (globalInfo(1) == structurallySingular) return {};  // `factor` reports it.
  check("analysis");
  return {id_.rinfog[0], decode(globalInfo(20)),
          (8 * decode(id_.info[7]) + 4 * decode(id_.info[6])) / megabyte, globalInfo(6) < fewFronts};
}

Forecast Mumps::analyze(const MatrixView& matrix, const OrderingHints& hints) {
  const bool plannable = (is(Structure::PositiveDefinite) || is(Structure::Bordered)) &&
                         !group_.any(matrix.entries() > mostOrderedEntries);
  return plannable ? analyzeByPlan(matrix, hints) : analyzeFreely(matrix, hints);
}

Forecast Mumps::analyzeByPlan(const MatrixView& matrix, const OrderingHints& hints) {
  const bool choose = hints.order.empty() && group_.isRoot();
  SerialGraph graph = graphOf(matrix);
  FrontPlan plan(EliminationTree(graph, choose ? minimumDegreeOrder(graph) : hints.order));
  bool dissected = false;
  if (choose && repaysDissection(plan.flops, matrix, hints)) {
    FrontPlan careful(EliminationTree(graph, metisOrder(graph)));
    dissected = careful.entries <= dissectionAllowance * plan.entries;
    if (dissected) plan = std::move(careful);
  }
  graph = {};
  zeros_ = std::move(plan.zeros);
  const Coordinates coordinates(*this, matrix);
  Forecast forecast = analyzeIn(std::move(plan.order), 1);
  forecast.shareable = group_.any(dissected) || forecast.shareable;
  return forecast;
}

Forecast Mumps::analyzeFreely(const MatrixView& matrix, const OrderingHints& hints) {
  const Coordinates coordinates(*this, matrix);
  // A solve costs a fixed time for each front, and so gains from merging the tiny fronts of a very sparse
  // matrix. Where the fill is heavy it is bound by memory, and merging only adds to that.
  constexpr int leastMerging = 5;
  const double perRow = static_cast<double>(matrix.entries()) / std::max(1, matrix.rows);
  const bool solvedOften = !is(Structure::Unsymmetric);
  const int merging = !solvedOften || !hints.order.empty() ? leastMerging
                      : perRow < 5                         ? 24
                      : perRow < 11                        ? 14
                                                           : 8;
  const Forecast quick = analyzeIn(hints.order, group_.max(group_.isRoot() ? merging : 0));

  const std::vector<int> quickOrder = order();
  const bool choose = hints.order.empty() && !quickOrder.empty();
  if (!group_.any(choose && repaysDissection(quick.flops, matrix, hints))) return quick;
  Forecast careful =
      analyzeIn(group_.isRoot() ? metisOrder(graphOf(matrix)) : std::vector<int>(), leastMerging);
  careful.shareable = true;
  return careful.entries <= dissectionAllowance * quick.entries ? careful
                                                                : analyzeIn(quickOrder, leastMerging);
}

std::vector<int> Mumps::order() const {
  // An order found after MUMPS has permuted the columns does not fit the matrix as given.
  if (!group_.isRoot() || id_.sym_perm == nullptr || id_.uns_perm != nullptr) return {};
  std::vector<int> places(id_.sym_perm, id_.sym_perm + id_.n);
  for (int& place : places) --place;
  return places;
}

Verdict Mumps::factor(const MatrixView& matrix) {
  if (globalInfo(1) == structurallySingular) return {true, -1};
  const Coordinates coordinates(*this, matrix);
  constexpr int mostRelaxation = 1 << 20;
  group_.checkpoint();
  run(Factor);
  while (isShortOfWorkspace(globalInfo(1)) && control(14) < mostRelaxation) {
    control(14) = 2 * control(14) + 40;  // The workspace, in percent above the forecast.
    run(Factor);
  }
  if (isBadPivot(globalInfo(1))) return {true, -1};
  check("factorization");

  if (is(Structure::PositiveDefinite)) return {globalInfo(12) > 0, -1};
  if (globalInfo(28) == 0) return {};
  return {true, group_.max(group_.isRoot() ? id_.pivnul_list[0] - 1 : -1)};
}

void Mumps::solve(double* columns, int width, int leadingDimension) {
  id_.rhs = columns;
  id_.nrhs = width;
  id_.lrhs = leadingDimension;
  run(Solve);
  check("solve");
}

}  // namespace Cimmino::detail
