#include "Cimmino/smoothed/SmoothedHierarchy.hpp"

#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {
namespace {

constexpr Id mostDenseRows = 400;
/// Aggregates end at the ranks' borders, so with fewer nodes on a rank they are poor.
constexpr Id leastNodesPerRank = 30;

double globalEntries(const NodeMatrix& a) {
  return a.nodes.team().sum(static_cast<double>(a.blocks) * a.size * a.size);
}

}  // namespace

Verdict::Kind SmoothedHierarchy::build(NodeMatrix a, std::optional<NearNullSpace> nearNull,
                                       double megabytes) {
  for (double entriesAbove = 0;;) {
    const Team team = a.nodes.team();
    const Id nodes = a.nodes.layout.global();
    Stage& stage = stages_.emplace_back(Stage{static_cast<std::size_t>(a.nodes.all()) * a.size});
    const double entries = globalEntries(a);
    if (entriesAbove > 0 && team.size() == 1 && nodes * a.size <= mostDenseRows)
      return factorCoarsest(a) ? Verdict::Sound : Verdict::Inaccurate;
    // A second cycle on a level is cheap if that is far smaller than the one above.
    constexpr double farSmaller = 4;
    stage.visits = farSmaller * entries < entriesAbove ? 2 : 1;
    entriesAbove = entries;

    GaussSeidel& smoother = stage.smoother.emplace(a, !nearNull);
    std::vector<int> aggregateOf;
    {
      StrongGraph graph(a);
      bool isDefinite = true;
      for (int i = 0; i < a.nodes.own() && isDefinite; ++i) {
        const BlockRow<double> row = a.row(i);
        isDefinite = smoother.addRow(row);
        if (nearNull) graph.addRow(row);
      }
      if (team.any(!isDefinite)) return Verdict::Inaccurate;
      smoother.finish();
      if (!nearNull) return Verdict::Sound;
      aggregateOf = graph.aggregates();
    }
    const Id coarseNodes =
        team.sum<Id>(1 + std::accumulate(aggregateOf.begin(), aggregateOf.end(), -1, larger));
    const bool replicates = team.size() > 1 && (coarseNodes * nearNull->width <= mostDenseRows ||
                                                coarseNodes < leastNodesPerRank * team.size());
    if (coarseNodes == 0 || (10 * coarseNodes > 9 * nodes && !replicates)) return Verdict::Sound;

    const Prolongation& p = stage.fromNext.emplace(smoothedProlongation(a, smoother, aggregateOf, *nearNull));
    p.coarse.halo.reserve(p.rows.width * mostColumns * sizeof(double));
    std::optional<NodeMatrix> coarse = galerkinProduct(a, p, megabytes);
    if (!coarse) return Verdict::NoRoom;
    a = std::move(*coarse);
    if (!replicates) continue;
    stage.partStart = team.allGather(static_cast<int>(p.coarse.layout.first()) * a.size);
    stage.partLength = team.allGather(p.coarse.own() * a.size);
    nearNull->values = team.gather(nearNull->values).items;
    team.broadcast(nearNull->values);
    a = replicated(a);
  }
}

bool SmoothedHierarchy::factorCoarsest(const NodeMatrix& a) {
  const int n = a.size, rows = a.nodes.own() * n;
  Dense shifted(rows, rows);
  for (int i = 0; i < a.nodes.own(); ++i) {
    const BlockRow<double> row = a.row(i);
    for (int k = 0; k < row.length * n * n; ++k)
      shifted(i * n + k / n % n, row.index[k / (n * n)] * n + k % n) = row.value[k];
  }
  // A vector that depends on the others of its aggregate leaves an empty row.
  for (int i = 0; i < rows; ++i) shifted(i, i) += shifted(i, i) == 0 ? 1 : diagonalShift;
  if (!cholesky(coarsest_ = shifted)) return false;
  constexpr double smallPivot = 1e-3, null = 1e-13;
  bool mayBeSingular = false;
  for (int i = 0; i < rows; ++i) mayBeSingular = mayBeSingular || coarsest_(i, i) < smallPivot;
  if (!mayBeSingular) return true;

  // A second cycle starts from a residual with rounded entries, in which a tiny eigenvalue may be far off.
  for (Stage& stage : stages_) stage.visits = 1;
  // The inverse would magnify the rounding errors along a null vector until CG stalls. So it gets a large
  // eigenvalue.
  coarsest_ = shifted;
  const std::vector<double> eigenvalues = symmetricEigenvalues(shifted, true);
  const auto nullity =
      std::lower_bound(eigenvalues.begin(), eigenvalues.end(), diagonalShift + null) - eigenvalues.begin();
  gemm('N', 'T', rows, rows, static_cast<int>(nullity), shifted.data(), rows, shifted.data(), rows, 1,
       coarsest_.data(), rows);
  return cholesky(coarsest_);
}

void SmoothedHierarchy::reserve(int columns) {
  for (Stage& s : stages_) {
    for (std::vector<double>* vector : {&s.r, &s.x, &s.work}) vector->resize(s.rows * columns);
    if (s.fromNext)
      s.ofNext.resize(static_cast<std::size_t>(s.fromNext->coarse.all()) * s.fromNext->rows.width * columns);
  }
}

const double* SmoothedHierarchy::cycle(int columns) {
  cycleFrom(0, columns, true);
  return stages_[0].x.data();
}

void SmoothedHierarchy::cycleFrom(int depth, int columns, bool fromZero) {
  Stage& s = stages_[depth];
  double* x = s.x.data();
  if (!s.smoother) {
    const Dense& u = coarsest_;
    double* y = s.work.data();
    for (int c = 0; c < columns; ++c) {
      for (int j = 0; j < u.rows(); ++j)
        y[j] = (s.r[j * columns + c] - dot(u.data() + j * u.rows(), y, j)) / u(j, j);
      for (int j = u.rows() - 1; j >= 0; --j) {
        const double known = x[j * columns + c] = y[j] / u(j, j);
        for (int i = 0; i < j; ++i) y[i] -= u(i, j) * known;
      }
    }
    return;
  }
  if (!s.fromNext) return s.smoother->relax(columns, s.r.data(), x, s.work.data());

  Stage& next = stages_[depth + 1];
  const Team& team = s.smoother->nodes().team();
  const int own = s.fromNext->coarse.own() * s.fromNext->rows.width;
  s.smoother->presmooth(columns, s.r.data(), x, s.work.data(), fromZero);
  s.fromNext->restrictTo(columns, s.work.data(), s.ofNext.data());
  if (s.partStart.empty()) {
    std::copy_n(s.ofNext.begin(), own * columns, next.r.begin());
  } else {
    MPI_Datatype row = columns == 1 ? MPI_DOUBLE : MPI_C_DOUBLE_COMPLEX;  // Any two doubles.
    MPI_Allgatherv(s.ofNext.data(), own, row, next.r.data(), s.partLength.data(), s.partStart.data(), row,
                   team.comm());
  }
  for (int visit = 0; visit < (next.fromNext ? next.visits : 1); ++visit)
    cycleFrom(depth + 1, columns, visit == 0);
  const int first = s.partStart.empty() ? 0 : s.partStart[team.rank()];
  std::copy_n(next.x.begin() + first * columns, own * columns, s.ofNext.begin());
  s.fromNext->addTo(columns, s.ofNext.data(), x);
  s.smoother->postsmooth(columns, s.r.data(), x, s.work.data());
}

}  // namespace Cimmino::detail
