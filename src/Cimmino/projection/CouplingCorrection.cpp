#include "Cimmino/projection/CouplingCorrection.hpp"

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int width = 8;
/// With couplings that lie all over, N's spectral radius is about the root mean square of its columns' norms.
/// At this gain GMRES takes about ten steps, and further directions would cost more than they save.
constexpr double wantedGain = 0.2;

struct Limits {
  int inEach, inAll;
};

/// The most directions that the blocks may keep. The coarse matrix may take as long to factor as some tens of
/// iterations, and shares the memory with the directions and their responses.
Limits mostDirections(const ProjectionSum& projections, double megabytes) {
  constexpr double most = 128;
  constexpr double flopsPerFactorEntry = 6000;
  constexpr double bytesPerValue = 20;
  const Team& team = projections.team();
  const double bytes = team.min(megabytes) * megabyte / 2;
  const double rows = team.max(count(projections.system().rowIds()));
  const double entries = team.max(projections.localForecast().entries) + 10 * rows;
  const double inAll = std::min(std::cbrt(flopsPerFactorEntry * entries), std::sqrt(bytes / sizeof(double)));
  return {static_cast<int>(std::min(most, bytes / (bytesPerValue * rows))), static_cast<int>(inAll)};
}

/// How much of a residual lies in each of a block's rows. Half is taken to be spread evenly, and half to be
/// where the couplings put it.
std::vector<double> sharesOfResidual(const Csr& couplings, int first, int rows) {
  std::vector<double> share(rows);
  for (int i = 0; i < rows; ++i)
    couplings.forRow(first + i, [&](int /*link*/, double e) { share[i] += e * e; });
  const double sum = std::accumulate(share.begin(), share.end(), 0.0);
  for (double& s : share) s = 0.5 / rows + (sum > 0 ? 0.5 * s / sum : 0);
  return share;
}

/// Adds the leading directions of the samples to the basis, until what is left has the wanted gain or there
/// are `most`. The samples are `N^T G` for noise G. Returns whether it has added so many that fresh samples
/// may show more.
bool addLeadingDirections(Dense samples, const std::vector<double>& share, int most, Basis& basis) {
  if (!std::all_of(samples.data(), samples.data() + samples.size(),
                   [](double y) { return std::abs(y) < 1e100; }))
    return false;  // After a failed solve the iteration reports the failure.
  basis.removeFrom(samples);
  const std::vector<double> squares = rotateToOrthogonal(samples);
  int left = 0;
  for (double gain = 0; left < width; ++left) {
    for (int i = 0; i < samples.rows(); ++i) gain += share[i] * std::pow(samples(i, left), 2) / width;
    // Rounding hides the directions that are far below the first until the next samples.
    if (gain > wantedGain * wantedGain && squares[left] > 1e-12 * squares.back()) break;
  }
  const int taken = std::min({width - left, most - basis.size(), basis.rows() - basis.size()});
  if (taken <= 0) return false;
  Dense leading(samples.rows(), taken);
  std::copy_n(&samples(0, width - taken), leading.size(), leading.data());
  basis.extend(leading, 0);
  return basis.size() < most;
}

}  // namespace

CouplingCorrection::CouplingCorrection(ProjectionSum& projections, double megabytes)
    : system_(projections.system()) {
  const SquareParts& parts = projections.squareParts();
  Csr couplings;
  for (const DistributedBlocks::Block& block : system_.blocks()) {
    const Csr& rows = block.matrix();
    for (int i = 0; i < block.own; ++i) {
      for (std::size_t k = rows.start[i]; k < rows.start[i + 1]; ++k) {
        if (parts.isCoupling[block.number][k]) couplings.append(rows.index[k], rows.value[k]);
      }
      couplings.endRow();
    }
    directions_.emplace_back(block.own);
  }
  std::vector<int> numbers(system_.localColumns(), -1);
  Compressed linked = compress(couplings, numbers);
  couplings_ = std::move(linked.matrix);
  links_ = std::move(linked.columns);

  const int blocks = count(parts.columns);
  findDirections(projections, megabytes);
  first_.resize(blocks + 1);
  for (int b = 0; b < count(directions_); ++b) first_[system_.blocks()[b].number + 1] = directions_[b].size();
  system_.team().reduce(first_.data(), first_.size(), MPI_SUM);
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  if (first_.back() == 0) return;
  solveForDirections(projections, parts.blockOfColumn);
  coarse_ = DenseLu(coarseMatrix());
}

/// The adaptive randomized range finder of Halko, Martinsson and Tropp (2011), on each block's columns of N.
/// `E^T G` is taken to be noise of the size of E's columns, so the blocks do not depend on each other.
void CouplingCorrection::findDirections(ProjectionSum& projections, double megabytes) {
  const Limits most = mostDirections(projections, megabytes);
  Panel squares = system_.columnPanel(1);
  for (std::size_t k = 0; k < couplings_.entries(); ++k)
    squares(links_[couplings_.index[k]], 0) += std::pow(couplings_.value[k], 2);
  system_.exportGhosts(squares);
  Panel g = system_.columnPanel(width);
  Panel samples = system_.rowPanel(width);
  projections.reserve(width);
  std::vector<bool> wantsMore(directions_.size(), most.inEach > 0);
  for (int round = 0;; ++round) {
    const int wanting =
        system_.team().sum(static_cast<int>(std::count(wantsMore.begin(), wantsMore.end(), true)));
    const int taken = system_.team().sum(std::accumulate(
        directions_.begin(), directions_.end(), 0, [](int sum, const Basis& u) { return sum + u.size(); }));
    if (wanting == 0 || taken + wanting > most.inAll) return;
    const int share = (most.inAll - taken) / wanting;
    for (int c = 0; c < g.rows(); ++c) {
      if (squares(c, 0) == 0) continue;
      const double size = std::sqrt(3 * squares(c, 0));  // The noise has a variance of a third.
      for (int j = 0; j < width; ++j) g(c, j) = size * noise(round * width + j, system_.columnIds()[c]);
    }
    system_.team().checkpoint();
    projections.multipliers(g, samples);
    for (int b = 0; b < count(directions_); ++b) {
      if (!wantsMore[b]) continue;
      const DistributedBlocks::Block& block = system_.blocks()[b];
      Dense own(block.own, width);
      for (int i = 0; i < block.own; ++i) {
        for (int j = 0; j < width; ++j) own(i, j) = samples(block.first + i, j);
      }
      wantsMore[b] =
          addLeadingDirections(std::move(own), sharesOfResidual(couplings_, block.first, block.own),
                               std::min(most.inEach, directions_[b].size() + share), directions_[b]);
    }
  }
}

/// The blocks' columns do not overlap, so one panel holds some directions of every block.
void CouplingCorrection::solveForDirections(ProjectionSum& projections,
                                            const std::vector<int>& blockOfColumn) {
  int most = 0;
  for (int k = 0; k + 1 < count(first_); ++k) most = std::max(most, first_[k + 1] - first_[k]);
  for (const int c : links_) {
    for (int k = first_[blockOfColumn[c]]; k < first_[blockOfColumn[c] + 1]; ++k) responses_.append(k, 0);
    responses_.endRow();
  }
  Panel u = system_.rowPanel(std::min(width, most));
  Panel v = system_.columnPanel(u.width());
  projections.reserve(u.width());
  for (int done = 0; done < most; done += u.width()) {
    u.fill(0);
    for (int b = 0; b < count(directions_); ++b) {
      const Basis& basis = directions_[b];
      for (int j = 0; j < std::min(u.width(), basis.size() - done); ++j) {
        for (int i = 0; i < basis.rows(); ++i) u(system_.blocks()[b].first + i, j) = basis(i, done + j);
      }
    }
    projections.sumMinimumNorm(u, v);
    system_.importGhosts(v);
    for (int link = 0; link < count(links_); ++link) {
      const int left = static_cast<int>(responses_.length(link)) - done;
      if (left > 0)
        std::copy_n(v.row(links_[link]), std::min(u.width(), left),
                    &responses_.value[responses_.start[link] + done]);
    }
  }
}

Dense CouplingCorrection::coarseMatrix() const {
  Dense matrix(first_.back(), first_.back());
  std::vector<double> u;
  for (int b = 0; b < count(directions_); ++b) {
    const DistributedBlocks::Block& block = system_.blocks()[b];
    u.resize(directions_[b].size());
    for (int i = 0; i < block.own && !u.empty(); ++i) {
      couplings_.forRow(block.first + i, [&](int link, double e) {
        for (int j = 0; j < count(u); ++j) u[j] = e * directions_[b](i, j);
        responses_.forRow(link, [&](int k, double v) {
          double* column = &matrix(first_[block.number], k);
          for (int j = 0; j < count(u); ++j) column[j] += u[j] * v;
        });
      });
    }
  }
  system_.team().reduce(matrix.data(), matrix.size(), MPI_SUM);
  for (int k = 0; k < matrix.rows(); ++k) matrix(k, k) += 1;
  return matrix;
}

Panel CouplingCorrection::applied(const Panel& r) const {
  const int columns = r.width();
  Dense along(size(), columns);
  for (int b = 0; b < count(directions_); ++b) {
    const DistributedBlocks::Block& block = system_.blocks()[b];
    const Basis& basis = directions_[b];
    if (basis.size() == 0) continue;
    gemm('T', 'T', basis.size(), columns, block.own, basis.data(), block.own, r.row(block.first), r.stride(),
         0, &along(first_[block.number], 0), size());
  }
  system_.team().reduce(along.data(), along.size(), MPI_SUM);
  coarse_.solve(along);

  Panel weights(size(), columns), onLinks(count(links_), columns), passed = r.withWidth(columns);
  for (int k = 0; k < size(); ++k) {
    for (int j = 0; j < columns; ++j) weights(k, j) = along(k, j);
  }
  multiply(responses_, onLinks.rows(), weights, {onLinks.row(0), onLinks.stride(), 1});
  multiply(couplings_, passed.rows(), onLinks, {passed.row(0), passed.stride(), 1});
  axpby(1, r, -1, passed);
  return passed;
}

}  // namespace Cimmino::detail
