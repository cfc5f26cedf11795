#include "Cimmino/projection/Mumps.hpp"

#include <algorithm>
#include <array>
#include <new>

#include "Cimmino/core/Metis.hpp"

namespace Cimmino::detail {
namespace {

constexpr int fewFronts = 1000;

enum Job { Finish = -2, Start = -1, Analyze = 1, Factor = 2, Solve = 3 };

template <class... Codes>
bool isOneOf(int code, Codes... codes) {
  return ((code == codes) || ...);
}

/// MUMPS reports a count too large for an integer in millions, negated.
double decode(int count) { return count >= 0 ? count : -1e6 * count; }

/// The graph of the matrix plus its transpose.
SerialGraph graphOf(const MatrixView& matrix) {
  const auto forEdges = [&](auto visit) {
    for (int i = 0; i < matrix.rows; ++i) {
      for (std::size_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k) {
        if (matrix.index[k] == i) continue;
        visit(i, matrix.index[k]);
        visit(matrix.index[k], i);
      }
    }
  };
  std::vector<int> end(matrix.rows + 1);
  forEdges([&](int from, int /*to*/) { ++end[from + 1]; });
  std::partial_sum(end.begin(), end.end(), end.begin());
  SerialGraph graph;
  graph.neighbour.resize(end.back());
  forEdges([&](int from, int to) { graph.neighbour[end[from]++] = to; });

  // An unsymmetric matrix may give an edge twice.
  std::vector<int> seenFrom(matrix.rows, -1);
  int kept = 0;
  for (int v = 0, k = 0; v < matrix.rows; ++v) {
    for (; k < end[v]; ++k) {
      if (std::exchange(seenFrom[graph.neighbour[k]], v) != v) graph.neighbour[kept++] = graph.neighbour[k];
    }
    graph.start.push_back(kept);
  }
  graph.neighbour.resize(kept);
  return graph;
}

}  // namespace

/// Lends MUMPS the matrix in its one-based coordinate form. Solves do not need it.
class Mumps::Coordinates {
 public:
  Coordinates(DMUMPS_STRUC_C& id, const MatrixView& matrix) : id_(id) {
    const std::size_t entries = matrix.rows > 0 ? matrix.start[matrix.rows] : 0;
    rows_.resize(entries);
    columns_.resize(entries);
    for (int i = 0; i < matrix.rows; ++i) {
      std::fill(rows_.data() + matrix.start[i], rows_.data() + matrix.start[i + 1], i + 1);
    }
    for (std::size_t k = 0; k < entries; ++k) columns_[k] = matrix.index[k] + 1;
    if (matrix.rows == 0) return;  // A helper keeps the sizes that MUMPS gave it.
    id.n = matrix.rows;
    id.nnz = static_cast<MUMPS_INT8>(entries);
    id.irn = rows_.data();
    id.jcn = columns_.data();
    id.a = const_cast<double*>(matrix.value);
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
};

Mumps::Mumps(Team group, Structure structure) : group_(std::move(group)) {
  id_.sym = static_cast<int>(structure);
  id_.par = 1;
  id_.comm_fortran = MPI_Comm_c2f(group_.comm());
  group_.checkpoint();
  run(Start);
  check("start");
  control(1) = control(2) = control(3) = control(4) = 0;  // No output.
  control(8) = 0;                                         // The matrix is scaled already.
  control(27) = 64;                                       // Right-hand sides solved in one pass.
  if (structure == Structure::PositiveDefinite) return;
  if (structure == Structure::Indefinite)
    std::tie(control(6), control(12)) = std::tuple{0, 1};  // No matching.
  control(13) = 1;                                         // No ScaLAPACK root: it would hide null pivots.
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
  if (isOneOf(code, -5, -7, -13)) throw std::bad_alloc();
  const char* remedy = isOneOf(code, -51, -52, -53)
                           ? "; the block is too large for its 32-bit integers, so use more blocks"
                           : "";
  throw Error(text("MUMPS failed in its ", phase, " with INFOG(1) = ", code,
                   " and INFOG(2) = ", globalInfo(2), remedy));
}

Forecast Mumps::analyzeIn(std::vector<int> order, int smallestFront) {
  id_.keep[0] = smallestFront;  // KEEP(1): fronts with fewer pivots are merged.
  constexpr int given = 1;
  constexpr int minimumDegree = 6;  // The variant that sets dense rows aside.
  control(7) = order.empty() ? minimumDegree : given;
  id_.perm_in = order.data();
  group_.checkpoint();
  run(Analyze);
  id_.perm_in = nullptr;
  if (globalInfo(1) == -6) return {};  // Structurally singular, which `factor` reports.
  check("analysis");
  return {id_.rinfog[0], decode(globalInfo(20)),
          (8 * decode(id_.info[7]) + 4 * decode(id_.info[6])) / megabyte, globalInfo(6) < fewFronts};
}

Forecast Mumps::analyze(const MatrixView& matrix, const OrderingHints& hints) {
  const Coordinates coordinates(id_, matrix);
  const auto entries = static_cast<double>(id_.nnz);
  // A solve costs a fixed time for each front, and so gains from merging the tiny fronts of a very sparse
  // matrix. Where the fill is heavy it is bound by memory, and merging only adds to that.
  constexpr int leastMerging = 5;
  const double perRow = group_.max(entries / std::max(1, matrix.rows));
  const bool solvedOften = id_.sym != static_cast<int>(Structure::Unsymmetric);
  const int merging = !solvedOften || !hints.order.empty() ? leastMerging
                      : perRow < 5                         ? 24
                      : perRow < 11                        ? 14
                                                           : 8;
  const Forecast quick = analyzeIn(hints.order, group_.max(group_.isRoot() ? merging : 0));

  // Nested dissection takes several times longer to find than minimum degree, and repays that only where
  // the fill is heavy.
  constexpr double heavyFlopsPerEntry = 5000;
  const std::vector<int> quickOrder = order();
  const bool heavy =
      quick.flops > heavyFlopsPerEntry * entries && quick.flops < 5 * hints.flopLimit && entries < 0x1p29;
  if (!group_.any(heavy && hints.order.empty() && !quickOrder.empty())) return quick;
  std::vector<int> dissection;
  if (group_.isRoot()) dissection = metisOrder(graphOf(matrix));
  for (int& place : dissection) ++place;
  Forecast careful = analyzeIn(std::move(dissection), leastMerging);
  careful.shareable = true;
  return careful.entries <= 1.1 * quick.entries ? careful : analyzeIn(quickOrder, leastMerging);
}

std::vector<int> Mumps::order() const {
  // An order found after MUMPS has permuted the columns does not fit the matrix as given.
  if (!group_.isRoot() || id_.sym_perm == nullptr || id_.uns_perm != nullptr) return {};
  return {id_.sym_perm, id_.sym_perm + id_.n};
}

Verdict Mumps::factor(const MatrixView& matrix) {
  if (globalInfo(1) == -6) return {true, -1};
  const Coordinates coordinates(id_, matrix);
  constexpr int mostRelaxation = 1 << 20;
  group_.checkpoint();
  run(Factor);
  while (isOneOf(globalInfo(1), -8, -9, -14, -15, -17, -20) && control(14) < mostRelaxation) {
    control(14) = 2 * control(14) + 40;  // The workspace, in percent above the forecast.
    run(Factor);
  }
  if (isOneOf(globalInfo(1), -10, -40)) return {true, -1};
  check("factorization");

  const bool definite = id_.sym == static_cast<int>(Structure::PositiveDefinite);
  if (definite) return {globalInfo(12) > 0, -1};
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
