#include "Cimmino/smoothed/SmoothedHierarchy.hpp"

#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {
namespace {

constexpr Id mostDenseRows = 400;
/// Aggregates end at the ranks' borders, so with fewer nodes on a rank they are poor.
constexpr Id leastNodesPerRank = 30;

}  // namespace

Verdict::Kind SmoothedHierarchy::build(NodeMatrix a, std::optional<NearNullSpace> nearNull,
                                       double megabytes) {
  const Team team = a.nodes.team();
  const Verdict::Kind kind = addStages(std::move(a), std::move(nearNull), megabytes, 0);
  // A second cycle starts from a residual with rounded entries, in which a tiny eigenvalue may be far off.
  if (team.any(mayBeSingular_)) {
    for (Stage& stage : stages_) stage.visits = 1;
  }
  return kind;
}

Verdict::Kind SmoothedHierarchy::addStages(NodeMatrix a, std::optional<NearNullSpace> nearNull,
                                           double megabytes, double entriesAbove) {
  for (;;) {
    const Team team = a.nodes.team();
    const Id nodes = a.nodes.layout.global();
    Stage& stage = stages_.emplace_back(Stage{static_cast<std::size_t>(a.nodes.all()) * a.size});
    const double entries = team.max(static_cast<double>(a.blocks) * a.size * a.size);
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
    const bool moves = team.size() > 1 && (coarseNodes * nearNull->width <= mostDenseRows ||
                                           coarseNodes < leastNodesPerRank * team.size());
    if (coarseNodes == 0 || (10 * coarseNodes > 9 * nodes && !moves)) return Verdict::Sound;

    const Prolongation& p = stage.fromNext.emplace(smoothedProlongation(a, smoother, aggregateOf, *nearNull));
    p.coarse.halo.reserve(p.rows.width * mostColumns * sizeof(double));
    std::optional<NodeMatrix> coarse = galerkinProduct(a, p, megabytes);
    if (!coarse) return Verdict::NoRoom;
    a = std::move(*coarse);
    if (!moves) continue;
    const FewerRanks fewer = stage.fewer.emplace(p.coarse.layout);
    fewer.exchange().reserve(a.size * mostColumns * sizeof(double));
    nearNull->values = fewer.collect(nearNull->values);
    std::optional<NodeMatrix> moved = movedTo(fewer, a);
    Verdict::Kind kind = Verdict::Sound;
    fewer.onRemaining([&] { kind = addStages(std::move(*moved), std::move(nearNull), megabytes, entries); });
    return static_cast<Verdict::Kind>(team.max<int>(kind));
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
  for (int i = 0; i < rows; ++i) mayBeSingular_ = mayBeSingular_ || coarsest_(i, i) < smallPivot;
  if (!mayBeSingular_) return true;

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
  const Team::Unchecked innerLoop(s.smoother->nodes().team());
  if (!s.fromNext) return s.smoother->relax(columns, s.r.data(), x, s.work.data());

  s.smoother->presmooth(columns, s.r.data(), x, s.work.data(), fromZero);
  s.fromNext->restrictTo(columns, s.work.data(), s.ofNext.data());
  Stage* next = depth + 1 < count(stages_) ? &stages_[depth + 1] : nullptr;
  double *nextR = next != nullptr ? next->r.data() : nullptr,
         *nextX = next != nullptr ? next->x.data() : nullptr;
  const int width = s.fromNext->rows.width * columns, own = s.fromNext->coarse.own() * width;
  s.fewer ? s.fewer->exchange().importFrom(s.ofNext.data(), nextR, width)
          : void(std::copy_n(s.ofNext.begin(), own, nextR));
  for (int visit = 0; next != nullptr && visit < (next->fromNext ? next->visits : 1); ++visit)
    cycleFrom(depth + 1, columns, visit == 0);
  s.fewer ? s.fewer->exchange().exportTo(nextX, s.ofNext.data(), replace, width)
          : void(std::copy_n(nextX, own, s.ofNext.begin()));
  s.fromNext->addTo(columns, s.ofNext.data(), x);
  s.smoother->postsmooth(columns, s.r.data(), x, s.work.data());
}

}  // namespace Cimmino::detail
