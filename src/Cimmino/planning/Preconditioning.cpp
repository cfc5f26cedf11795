#include "Cimmino/planning/Preconditioning.hpp"

namespace Cimmino::detail {
namespace {

/// The levels count their entries in 32 bits.
bool isTooLarge(const Facts& facts) {
  return facts.entries * facts.fullestShare > std::numeric_limits<int>::max();
}

}  // namespace

const Suitability& suitabilityOf(const Facts& facts) {
  return facts.own<Suitability>([&] { return assess(*facts.matrix, *facts.scaling); });
}

bool mayPrecondition(const Situation& situation, double priceToBeat) {
  const SolverOptions& options = situation.options;
  const bool asksForProjections = situation.asksForFactoredBlocks() ||
                                  options.projection.precision == Precision::Double ||
                                  options.projection.relaxation > 0 ||
                                  options.iteration.method != Method::Auto || options.iteration.blockSize > 1;
  // The analysis of a small matrix comes first, and mostly shows that exact factors take no time.
  const bool waits = isSmall(situation.facts) && situation.attempts.empty();
  return situation.strategyIsOpen() && !asksForProjections && situation.facts.goal == Goal::Solution &&
         !situation.use.ofProjections && !isTooLarge(situation.facts) && negligibleWork < priceToBeat &&
         !waits && !narrowBand(situation);
}

void refuseUnlessSquare(const Situation& situation) {
  const auto refuse = [&](const std::string& why) {
    throw InputError("Strategy=" + situation.options.strategy + " " + why + "; leave Strategy at Auto");
  };
  if (situation.facts.goal != Goal::Solution) refuse("needs a square system, and no Least Squares");
  if (situation.use.ofProjections)
    refuse("is not a linear map made of projections, as the operator H and Preconditioner/Sweeps need");
  if (isTooLarge(situation.facts)) refuse("takes at most 2147483647 entries on a rank");
}

Cost costOf(const rates::Passes& passes, const Facts& facts, double iterations) {
  const double pass = rates::pass(facts.entries, facts.rows) * facts.fullestShare + messageWork(facts);
  return {passes.setUp * pass, passes.iteration * pass, 1, iterations};
}

const char* PreconditioningStrategy::conflict(const SolverOptions& options) const {
  if (options.projection.form != Form::Auto) return "Projection/Form";
  if (const char* name = conflictWithOneBlock(options)) return name;
  if (const char* name = conflictWithoutFactors(options)) return name;
  return options.iteration.method != Method::Auto ? "Iteration/Method" : nullptr;
}

Plan PreconditioningStrategy::newTrial(const Situation& situation, std::string method,
                                       const NamedMethod& iteration, bool coarsens, const Cost& cost,
                                       const Forecast& memory) const {
  Plan plan = newPlan(situation, std::move(method), iteration);
  plan.cost = cost;
  plan.servesNewValues = coarsens;
  constexpr int usualSolve = 20;  // Iterations of multigrid.
  plan.iteration.measureEvery = usualSolve;
  constexpr ProgressRule withLevels{usualSolve / 2, ProgressRule::trialCap, usualSolve,
                                    ProgressRule::endless};
  constexpr ProgressRule without{4, ProgressRule::trialCap, 0, ProgressRule::endless};
  plan.progress = coarsens ? withLevels : without;
  // Those of the scaling and of the Krylov basis. A linear map has no basis, and its doubles are counted
  // amply.
  constexpr double furtherVectors = 16;
  plan.footprint.bytesPerRow = situation.use.linearMap ? 0 : sizeof(double) * furtherVectors;
  Load load = estimateLoad(situation.facts, situation.facts.fullestShare, memory.megabytes);
  load.passingMegabytes = memory.passingMegabytes;
  plan.estimateMemory(load, situation.options);
  return plan;
}

}  // namespace Cimmino::detail
