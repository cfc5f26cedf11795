#include "Cimmino/accuracy/Probe.hpp"

#include "Cimmino/accuracy/Structure.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Rates.hpp"

namespace Cimmino::detail {
namespace {

double rootOfRows(const Matrix& b) { return std::sqrt(static_cast<double>(b.rows().global())); }

/// Noise has a component of about 0.6 along any unit vector, and one below 0.003 once in 250 times.
double deepTolerance(const Matrix& b) { return 0.005 / rootOfRows(b); }

/// The iterations in which a solve that is not hindered by a hidden vector surely ends.
int patience(const InverseAtHand& inverse, int iterations) {
  constexpr double least = 200, most = 1e6;
  return static_cast<int>(std::clamp(std::max(4.0 * iterations, 2 * inverse.plannedIterations), least, most));
}

}  // namespace

ScaledAsGiven::ScaledAsGiven(const Matrix& b, Goal goal)
    : unit_{std::vector<double>(b.rows().local(), 1), std::vector<double>(b.columns().local(), 1)},
      judged_{goal, {}, {}, b, unit_} {
  judged_.multiply = [&b](const Panel& y, Panel& image) { multiply(b, y, image); };
}

Panel InverseAtHand::apply(const Panel& f) const {
  Panel y(inverse.matrix().columns().local(), f.width());
  inverse.reserve(f.width());
  inverse.team().checkpoint();
  inverse.solve(f, y);
  return y;
}

void Probe::settleSuspicion(const InverseAtHand& inverse, int iterations) {
  if (goal_ == Goal::Solution && singularity_.isInDoubt()) search(inverse, patience(inverse, iterations));
}

Companion* Probe::companion(const InverseAtHand& inverse, double spareMegabytes) {
  const bool hasGuess = inverse.lastProbe != nullptr && inverse.lastProbe->width() > 0;
  if (done_ != None || !inverse.solve || hasGuess || !inverse.inverse.traits().sharesPasses) return nullptr;
  constexpr double vectors = 16;
  if (scaled_.team().any(vectors * sizeof(double) * scaled_.rows().local() > spareMegabytes * megabyte) ||
      singularity_.isSingular() || singularity_.isSuspected() || isSettledByDominance())
    return nullptr;
  if (!companion_) {
    Panel f = rightHandSide(inverse), y = f.withWidth(1);
    const double norm = columnNorms(scaled_.team(), f)[0].two;
    constexpr double margin = 0.95;  // For the drift of the recurrence.
    companion_ = Companion{std::move(y), std::move(f), norm, margin * deepTolerance(scaled_) * norm};
  }
  return &*companion_;
}

bool Probe::isSettledByDominance() {
  if (contrast_) return false;
  contrast_ = contrastOfRows(scaled_, scaling_);
  if (goal_ != Goal::Solution) return false;
  constexpr double harmless = 1e4;
  const double margin = leastDominance(scaled_, scaling_);
  if (harmless * margin <= std::max(1.0, *contrast_)) return false;
  done_ = Deep;
  inverseNorm_ = std::max(inverseNorm_, 1 / margin);
  return true;
}

void Probe::search(const InverseAtHand& inverse, int limit, Panel candidate) {
  if (!inverse.solve || std::exchange(searchedGeneration_, inverse.generation) == inverse.generation) return;
  const ScaledAsGiven system(scaled_, goal_);
  const bool isExact = inverse.inverse.traits().isExact;
  constexpr int withExactFactors = 20;
  const auto fit = [&](const Panel& image, double tolerance, Panel& y) {
    inverse.solve(system.judged(), image, {tolerance, isExact ? withExactFactors : limit}, y);
  };
  // Exact factors are suspect only after plain LU has failed, and then take pivots up to this size as null.
  // An iteration breaks down a little below its bound, and leaves the matrices in between to such factors.
  const double nullBelow = isExact ? 1e-11 : 5e-13;
  const FittingMaps maps{scaled_.columns(),
                         system.judged().scaling.columns,
                         scaled_.rows().local(),
                         system.judged().multiply,
                         fit,
                         nullBelow,
                         nullBelow};
  Remainder found = candidate.width() > 0 ? remainderOf(maps, std::move(candidate)) : Remainder{};
  if (!found.isNullVector) found = remainderOfNoise(maps, 0);
  singularity_.recordSearch(found, maps, isExact);
  if (!found.isNullVector && !found.showsFullRank()) record(found.vector, 1 / found.singularValue);
}

Probe::Depth Probe::depthFor(const InverseAtHand& inverse, const Result& solved, double harmful) {
  const Traits traits = inverse.inverse.traits();
  // CG runs on matrices that only look definite, and a shift can hide a vector of any shape in those.
  if (traits.isMonotone || traits.isDirect || traits.isSymmetric || traits.hidesWeakVectors ||
      singularity_.isSuspected())
    return Deep;
  // A penalty or a contrast of materials is magnified by the size of the part that it nearly cuts off.
  constexpr double magnified = 100;
  if (magnified * *contrast_ > harmful) return Deep;
  if (done_ == Shallow) return Shallow;

  const double digits = std::log10(solved.history.front() / std::max(solved.achieved, 1e-16));
  const double iterations = digits >= 1 ? solved.iterations * -std::log10(deepTolerance(scaled_)) / digits
                                        : inverse.plannedIterations;
  // A good guess shortens the solve, and must not shorten the probe.
  const bool wasWarm = solved.history.front() < 0.1;
  const double spent =
      inverse.setUpWork +
      std::max<double>(solved.iterations, wasWarm ? inverse.plannedIterations : 0) * inverse.iterationWork;
  if (iterations * inverse.iterationWork <= std::max(spent / 4, negligibleWork)) return Deep;
  constexpr int leastPasses = 30;
  return goal_ == Goal::Solution &&
                 hasNearlyFloatingPiece(scaled_, scaling_, std::max(leastPasses, solved.iterations))
             ? Deep
             : Shallow;
}

Panel Probe::rightHandSide(const InverseAtHand& inverse) const {
  Panel f(scaled_.rows().local(), 1);
  if (inverse.inverse.traits().isMonotone) {
    const std::vector<double> signs = inverse.inverse.monotoneSigns();
    const double ripple = inverse.inverse.traits().hasWrongSigns ? 0.9 : 0;
    for (int i = 0; i < f.rows(); ++i)
      f(i, 0) = signs[i] * (1 + ripple * noise(7, scaled_.rows().first() + i));
    return f;
  }
  // With this mean, a constant vector cannot be missed by chance. It is the likeliest one to be hidden.
  const double mean = 2 / rootOfRows(scaled_);
  for (int i = 0; i < f.rows(); ++i) f(i, 0) = mean + noise(7, scaled_.rows().first() + i);
  return f;
}

void Probe::run(const InverseAtHand& inverse, const Result& solved, double harmful) {
  wasInterrupted_ = false;
  std::optional<Companion> begun = std::exchange(companion_, std::nullopt);
  if (stuckGeneration_ >= 0 && !isStuck(inverse)) {
    stuckGeneration_ = -1;
    done_ = None;
  }
  if (done_ == Deep || !inverse.solve) return;
  if (singularity_.isRegular()) {
    done_ = Deep;
    if (singularity_.isTried()) return;
    const Panel y = inverse.apply(rightHandSide(inverse));
    return record(y, columnNorms(scaled_.team(), y)[0].two);
  }
  if (isSettledByDominance()) return;
  const Depth depth = depthFor(inverse, solved, harmful);
  if (depth == done_) return;

  // If an M-matrix's residual is below 0.7 in every row, its exact solution is at most 3.3 times y.
  // Entries of the wrong sign allow weak vectors that alternate, which only the ripple on the ones can show.
  const double ofOnes = inverse.inverse.traits().hasWrongSigns ? 0.02 : 0.7;
  constexpr double shallow = 0.3;
  const bool isMonotone = inverse.inverse.traits().isMonotone;
  const ScaledAsGiven system(scaled_, goal_);
  const Panel f = rightHandSide(inverse);
  const bool hasGuess = inverse.lastProbe != nullptr && inverse.lastProbe->width() > 0;
  Panel y = hasGuess ? std::exchange(*inverse.lastProbe, {}) : Panel(scaled_.columns().local(), 1);
  const double ofZero = begun ? columnNorms(scaled_.team(), f)[0].two : 0;
  if (begun && begun->norm < ofZero && !isMonotone) y = std::move(begun->y);
  const auto solveWithin = [&](int limit, int stallsAfter = 0) {
    const double tolerance = isMonotone ? ofOnes : depth == Deep ? deepTolerance(scaled_) : shallow;
    return inverse.solve(
        system.judged(), f,
        {tolerance, limit, isMonotone ? StoppingTest::BackwardError : StoppingTest::Residual, stallsAfter},
        y);
  };
  // A singular matrix leaves the probe without a solution, so a search comes before a long try.
  constexpr int leastTry = 20;
  const int limit = patience(inverse, solved.iterations);
  const bool maySearch = goal_ == Goal::Solution && depth == Deep;
  const int firstTry = 2 * std::max(solved.iterations,
                                    solved.iterations < leastTry
                                        ? static_cast<int>(std::min<double>(inverse.plannedIterations, limit))
                                        : 0);
  const int stallsAfter = isMonotone ? 0 : std::max(leastTry, firstTry / 4);
  // Where CG has no solution to find, its iterate grows along a null vector.
  if (maySearch && begun && begun->iterations >= stallsAfter && begun->norm > ofZero &&
      std::isfinite(begun->norm))
    search(inverse, limit, std::move(begun->y));
  begun.reset();
  if (singularity_.isSingular()) return;
  Result result =
      maySearch ? solveWithin(std::clamp(firstTry, leastTry, limit), stallsAfter) : solveWithin(limit);
  const auto isOpen = [&] {
    return maySearch && !result.converged() && result.status != Status::Interrupted;
  };
  if (isOpen()) search(inverse, limit);
  if (singularity_.isSingular()) return;
  // A method that minimizes the residual shuns the long step along a weak vector, as its small errors raise
  // the residual at first. A multigrid cycle finds that step, so it is taken in full.
  constexpr int mostFullSteps = 6;
  for (int step = 0; step < mostFullSteps && isOpen() && !inverse.inverse.traits().isLinear; ++step) {
    axpby(1, inverse.apply(system.judged().residual(y, f)), 1, y);
    result = solveWithin(std::min(leastTry, limit));
  }
  if (isOpen() && result.status == Status::MaximumIterations && result.iterations < limit)
    result = solveWithin(limit);
  wasInterrupted_ = result.status == Status::Interrupted;
  if (wasInterrupted_) return;

  done_ = result.converged() ? depth : Deep;
  if (!result.converged()) stuckGeneration_ = inverse.generation;
  if (result.converged() && inverse.lastProbe != nullptr) *inverse.lastProbe = y.copy();
  const Norms size = columnNorms(scaled_.team(), y)[0];
  record(y, isMonotone ? size.max : size.two / (depth == Deep ? 1 : rootOfRows(scaled_)));
  if (!isMonotone || !result.converged()) return;
  ofOnes_ = std::move(y);
  shortfall_.reset();
  monotoneGeneration_ = inverse.generation;
}

void Probe::record(const Panel& y, double inverseNorm) {
  if (!(inverseNorm > inverseNorm_)) return;
  inverseNorm_ = inverseNorm;
  Panel x = y.copy();
  axpby(0, x, 1 / columnNorms(scaled_.team(), y)[0].two, x);
  scaleRows(scaling_.columns.data(), x, x);
  weakest_ = columnNorms(scaled_.team(), x)[0];
}

double Probe::shortfall(const InverseAtHand& inverse) {
  if (monotoneGeneration_ != inverse.generation) return HUGE_VAL;
  if (!shortfall_) {
    // Row by row, so that a part which M solves well cannot hide one which it misses.
    const Panel once = inverse.apply(rightHandSide(inverse));
    double most = 1;
    for (int i = 0; i < once.rows(); ++i)
      most = std::max(most, ratio(std::abs(ofOnes_(i, 0)), std::abs(once(i, 0))));
    shortfall_ = scaled_.team().max(most);
    ofOnes_ = Panel();
  }
  return *shortfall_;
}

}  // namespace Cimmino::detail
