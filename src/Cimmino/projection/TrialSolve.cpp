#include "Cimmino/projection/TrialSolve.hpp"

#include <array>

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

Verdict TrialSolve::judge(LocalProjection& projection, const ProjectionParts& parts, const Team& group) {
  constexpr double noiseVariance = 1.0 / 3;
  if (parts.recipe.trialSolves == 0) return {};
  if (r_.width() == 0) {
    r_ = system_.rowPanel(width);
    w_ = system_.columnPanel(width);
  }
  const Csr& block = parts.block.matrix();
  const std::vector<bool>* isIgnored = projection.ignoredEntries();
  const int first = parts.block.first;
  const Id offset = system_.isInPlace() && block.rows() > 0 ? system_.rowIds()[0] : 0;
  for (int i = 0; i < block.rows(); ++i) {
    for (int j = 0; j < width; ++j) r_(first + i, j) = noise(j, offset + i);
  }
  projection.reserve(width);
  system_.reserve(width);

  Verdict verdict{Verdict::Inaccurate};
  for (int step = 0; step < parts.recipe.trialSolves && verdict.kind != Verdict::Sound; ++step) {
    group.checkpoint();
    projection.addMinimumNorm(r_, w_);
    if (system_.isInPlace()) system_.importGhosts(w_);

    std::array<double, 2> squares{};  // Of the miss, and of w.
    std::pair worst{0.0, -1};
    for (int i = 0; i < block.rows(); ++i) {
      std::array<double, width> image{};
      for (std::size_t k = block.start[i]; k < block.start[i + 1]; ++k) {
        if (isIgnored != nullptr && (*isIgnored)[k]) continue;
        for (int j = 0; j < width; ++j) image[j] += block.value[k] * w_(block.index[k], j);
      }
      for (int j = 0; j < width; ++j) {
        const double miss = r_(first + i, j) -= image[j];
        squares[0] += miss * miss;
        worst = std::max(worst, {std::abs(miss), i});
      }
    }
    if (system_.isInPlace()) {
      squares[1] = localDot(w_, w_);
      w_.fill(0);
    } else {
      for (const int c : block.index) {
        for (int j = 0; j < width; ++j) squares[1] += std::pow(std::exchange(w_(c, j), 0), 2);
      }
    }
    group.reduce(squares.data(), squares.size(), MPI_SUM);

    if (step == 0) verdict.inverseNorm = std::sqrt(squares[1]);
    if (step == 0) verdict.inverseTrace = squares[1] / (width * noiseVariance) / group.size();
    verdict.row = group.max(worst.first) == worst.first ? worst.second : -1;
    if (std::sqrt(squares[0]) <= parts.recipe.accuracy && std::isfinite(squares[1]))
      verdict.kind = Verdict::Sound;
  }
  return verdict;
}

}  // namespace Cimmino::detail
