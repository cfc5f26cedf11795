#include "Cimmino/planning/Planner.hpp"

#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

template <class Test>
int countAttempts(const std::vector<Attempt>& attempts, const Plan& plan, Test test) {
  return static_cast<int>(std::count_if(attempts.begin(), attempts.end(), [&](const Attempt& attempt) {
    return attempt.plan.isSameAs(plan) && test(attempt);
  }));
}

}  // namespace

Planner::Planner(const Strategies& strategies, const SolverOptions& options, const Facts& facts,
                 const Use& use)
    : options_(options), facts_(facts), use_(use) {
  for (const Strategy* strategy : strategies) {
    const std::vector<std::string> names = strategy->names();
    if (!options.pinsStrategy() || std::count(names.begin(), names.end(), options.strategy) > 0)
      strategies_.push_back(strategy);
  }
}

std::optional<Plan> Planner::cheapest(double priceToBeat, double iterationsLeft) const {
  std::optional<Plan> best;
  double price = priceToBeat;
  for (const Strategy* strategy : strategies_) {
    for (Plan& plan : offersOf(*strategy, price)) {
      const bool fits = plan.cost.leastMegabytes <= facts_.budget && plan.cost.iterations <= iterationsLeft;
      const bool hasFailed = countAttempts(attempts_, plan, std::mem_fn(&Attempt::hasFailed)) > 0;
      if (!fits || hasFailed || plan.cost.price(use_) >= price) continue;
      price = plan.cost.price(use_);
      best = std::move(plan);
    }
  }
  // The offers suppose that a small residual means a small error. That is tested once one that relies on it
  // wins.
  if (best && !best->isExact && !facts_.leastInverseNorm.isKnown()) {
    facts_.leastInverseNorm();
    if (situation().residualMisleads()) return cheapest(priceToBeat, iterationsLeft);
  }
  for (const Strategy* strategy : strategies_) {
    if (strategy->investigate(situation(), price)) return cheapest(priceToBeat, iterationsLeft);
  }
  return best;
}

std::vector<Plan> Planner::offersOf(const Strategy& strategy, double priceToBeat) const {
  std::vector<Plan> plans = strategy.offers(situation(), priceToBeat);
  for (Plan& plan : plans) {
    for (const Attempt& attempt : attempts_) {
      if (!attempt.plan.isSameAs(plan)) continue;
      if (attempt.analysis) plan.cost.megabytes = plan.cost.leastMegabytes = attempt.analysis->megabytes;
      plan.cost.iterations = attempt.iterationsNeeded.value_or(plan.cost.iterations);
    }
  }
  return plans;
}

std::optional<Plan> Planner::next(double iterationsLeft) const {
  std::optional<Plan> plan = cheapest(HUGE_VAL, iterationsLeft);
  return plan ? plan : cheapest(HUGE_VAL, HUGE_VAL);
}

bool Planner::begin(Plan plan) {
  attempts_.push_back({std::move(plan), use_});
  return true;
}

void Planner::start() {
  // With a limit of 0 the user wants only the set-up or the residual, so the limit says nothing of the plan.
  const int limit = options_.iteration.maximumIterations;
  if (std::optional<Plan> plan = next(limit > 0 ? limit : HUGE_VAL)) {
    begin(std::move(*plan));
    return;
  }
  const std::vector<Plan> all = candidates();
  if (all.empty()) {
    throw InputError(
        "the chosen Strategy cannot solve this system with the other parameters as they are set; leave "
        "Strategy at Auto");
  }
  const Plan& least = *std::min_element(all.begin(), all.end(), [](const Plan& a, const Plan& b) {
    return std::pair(a.cost.leastMegabytes, a.cost.megabytes) <
           std::pair(b.cost.leastMegabytes, b.cost.megabytes);
  });
  refuse(least, least.cost.megabytes);
}

void Planner::setBlocks(int blocks, const BlockGraph& graph) {
  Plan& running = attempts_.back().plan;
  running.partition.blocks = blocks;
  for (const Strategy* other : strategies_) {
    if (other == running.strategy || running.split != Plan::Partitioned) continue;
    if (std::optional<Plan> better = other->offerOn(running, graph, situation()))
      running = std::move(*better);
  }
  running.strategy->complete(running, graph, situation());
}

bool Planner::afterAnalysis(const Analysis& analysis) {
  const auto wasAnalyzed = [](const Attempt& attempt) { return attempt.analysis.has_value(); };
  const bool isFirstAnalysis = countAttempts(attempts_, plan(), wasAnalyzed) == 0;
  attempts_.back().analysis = analysis;
  const int limit = options_.iteration.maximumIterations;
  // The quickest choice may keep both triangles of a symmetric matrix, or zeros in a band or in merged
  // fronts.
  constexpr double ofMergedFronts = 1.3;
  if (analysis.megabytes > facts_.budget && plan().hasFactors && situation().solver() == "Auto" &&
      (!analysis.usesOnlyMumps || analysis.megabytes < ofMergedFronts * facts_.budget)) {
    attempts_.back().outcome = Attempt::TooBulky;
    attempts_.back().bulkyMegabytes = analysis.megabytes;
    attempts_.back().analysis.reset();
    if (std::optional<Plan> leaner = next(limit > 0 ? limit : HUGE_VAL)) return begin(std::move(*leaner));
  }
  if (analysis.megabytes > facts_.budget) {
    if (afterFailure(Attempt::NoRoom, 0, limit)) return true;
    const auto need = [](const Attempt& attempt) {
      return attempt.outcome == Attempt::NoRoom && attempt.analysis ? attempt.analysis->megabytes
                                                                    : attempt.bulkyMegabytes;
    };
    const Attempt& least = *std::min_element(attempts_.rbegin(), attempts_.rend(),
                                             [&](const auto& a, const auto& b) { return need(a) < need(b); });
    refuse(least.plan, std::min(need(least), analysis.megabytes));
  }
  // The analysis of a plan without factors gives no better estimate. A plan is reviewed once, so two cannot
  // replace each other for ever.
  if (!isFirstAnalysis || analysis.entries == 0) return false;
  std::optional<Plan> best = next(limit > 0 ? limit : HUGE_VAL);
  if (!best) return false;
  if (best->isSameAs(plan())) {
    attempts_.back().plan.cost = best->cost;
    return false;
  }
  attempts_.back().outcome = Attempt::Replaced;
  return begin(std::move(*best));
}

void Planner::setReady(int recipeUsed) {
  attempts_.back().wasReady = true;
  attempts_.back().recipeUsed = recipeUsed;
}

bool Planner::beforeSolve() {
  Attempt& now = attempts_.back();
  const bool suits = plan().strategy->stillSuits(plan(), situation());
  if (isExhausted() && suits) {
    // All plans have failed, perhaps because b had no solution. The next solve starts with the plan that got
    // furthest.
    const Attempt* best = mostSuccessful();
    if (best == nullptr || best->plan.isSameAs(plan())) return false;
    attempts_.push_back(*best);
    attempts_.back().iterations = 0;
    return true;
  }
  constexpr double growth = 1.25;  // Of the number of solves, between two comparisons of the plans.
  const bool isSameUse = use_.linearMap == now.use.linearMap &&
                         use_.rightHandSides <= now.use.rightHandSides &&
                         use_.earlierSolves <= growth * now.use.earlierSolves;
  if (suits && isSameUse) return false;
  now.use = use_;
  const double remainingWork =
      now.iterationsNeeded.value_or(now.plan.cost.iterations) * now.plan.cost.iterationFor(use_);
  std::optional<Plan> other = suits ? cheapest(remainingWork, options_.iteration.maximumIterations)
                                    : next(options_.iteration.maximumIterations);
  if (!other || other->isSameAs(plan())) return false;
  // The rates can be this far off, so a dearer set-up must promise clearly quicker solves.
  constexpr double doubt = 2;
  if (suits && other->cost.setUp > now.plan.cost.setUp &&
      doubt * other->cost.iterations * other->cost.iterationFor(use_) > remainingWork)
    return false;
  if (!now.hasFailed()) now.outcome = Attempt::Outpriced;
  return begin(std::move(*other));
}

bool Planner::seekExactAnswer(double priceToBeat) {
  const double price = std::min(priceToBeat, aboveAnyWork);
  std::optional<Plan> exact = cheapest(price, HUGE_VAL);
  // Factors that were meant to be exact may have been ruined by the growth of their pivots.
  const bool hasFailed = exact && exact->isSameAs(plan()) && plan().hasFactors;
  const Attempt::Outcome before =
      std::exchange(attempts_.back().outcome, hasFailed ? Attempt::Inaccurate : Attempt::Outpriced);
  if (hasFailed) exact = cheapest(price, HUGE_VAL);
  if (exact && countAttempts(attempts_, *exact, std::mem_fn(&Attempt::wasReady)) == 0)
    return begin(std::move(*exact));
  attempts_.back().outcome = before;
  return false;
}

bool Planner::isReviewDue(int done) const {
  return plan().progress.reviewEvery > 0 && done % plan().progress.reviewEvery == 0;
}

bool Planner::shouldLeave(int done, int iterationsLeft, double toGo) {
  Attempt& now = attempts_.back();
  const ProgressRule& rule = now.plan.progress;
  const double forecast = std::min(toGo, rule.forecastCap * done);
  if (forecast <= rule.tolerated) return false;
  // The strategies are asked what they would offer if this plan were left.
  const Attempt::Outcome outcome = std::exchange(now.outcome, Attempt::TooSlow);
  // All guesses share one allowance, and their set-ups count too.
  double spent = now.plan.cost.setUp + done * now.plan.cost.iterationFor(use_);
  for (auto before = attempts_.rbegin() + 1; before != attempts_.rend() && before->plan.isTrial; ++before)
    spent += before->plan.cost.setUp + before->iterations * before->plan.cost.iterationFor(use_);
  const double ahead = toGo * now.plan.cost.iterationFor(use_);
  const double remainingWork =
      forecast > iterationsLeft ? HUGE_VAL : std::min(ahead, rule.forecastCap * spent);
  const auto isBeaten = [&](double work) { return cheapest(work, iterationsLeft).has_value(); };
  // Iterations gain more from further ranks than factors do, and a slow one's forecast is mostly too hopeful.
  // So that this does not lengthen the detour, it also ends where it would on two ranks, unless that costs
  // far more.
  const auto isBeatenOnTwoRanks = [&] {
    constexpr int two = 2;
    if (facts_.ranks <= two) return false;
    const Facts onTwo = factsOn(two, facts_.budget * facts_.ranks / two);
    const std::optional<Plan> other =
        withFacts(onTwo).cheapest(remainingWork * onTwo.fullestShare / facts_.fullestShare, iterationsLeft);
    return other && other->hasFactors;
  };
  constexpr double farMore = 4;
  const bool isHopeless = forecast > rule.hopeless;
  const bool leaves = (isHopeless && forecast > options_.iteration.maximumIterations) ||
                      isBeaten(isHopeless ? HUGE_VAL : remainingWork) ||
                      // The second question may bring a better forecast, so the first is asked again.
                      (isBeatenOnTwoRanks() && isBeaten(farMore * ahead) && isBeatenOnTwoRanks());
  now.outcome = outcome;
  if (leaves) now.iterationsNeeded = forecast;
  return leaves;
}

void Planner::recordIterations(int iterations, bool converged, double reached) {
  Attempt& now = attempts_.back();
  now.iterations =
      static_cast<int>(std::min<Id>(Id{now.iterations} + iterations, std::numeric_limits<int>::max()));
  if (!converged) now.reached = reached;
  if (!converged || iterations == 0) return;
  // The plans are compared again as soon as this one's first solve has shown what it takes.
  if (!now.iterationsNeeded) now.use.earlierSolves = 0;
  now.iterationsNeeded = iterations;
}

bool Planner::afterFailure(Attempt::Outcome outcome, int recipeUsed, int iterationsLeft) {
  Attempt& now = attempts_.back();
  now.outcome = outcome;
  now.recipeUsed = recipeUsed;
  const bool seemsInconsistent = outcome == Attempt::Stalled && facts_.goal != Goal::LeastSquares &&
                                 now.plan.strategy->stallIsConclusive(now) && facts_.isPlainlySingular();
  if (seemsInconsistent) return false;
  // A plan that was left for a better guess, which then could not be set up, goes on until its next review.
  if (const Attempt* left = resumable();
      left != nullptr && left + 1 == &now && now.plan.isTrial && !now.wasReady) {
    attempts_[attempts_.size() - 2].outcome = Attempt::Outpriced;
    return begin(left->plan);
  }
  if (std::optional<Plan> untried = next(iterationsLeft)) return begin(std::move(*untried));
  if (const Attempt* slow = resumable()) return begin(slow->plan);
  const Attempt* best = mostSuccessful();
  if (now.wasReady || best == nullptr) return false;
  attempts_.push_back(*best);
  attempts_.back().iterations = 0;
  return true;
}

const Attempt* Planner::resumable() const {
  const auto remainingWork = [](const Attempt& a) {
    return a.iterationsNeeded.value_or(HUGE_VAL) * a.plan.cost.iteration;
  };
  const Attempt* best = nullptr;
  for (const Attempt& attempt : attempts_) {
    const bool wasOvertaken = attempt.outcome == Attempt::TooSlow && &attempt != &attempts_.back() &&
                              attempt.iterationsNeeded.value_or(0) <= attempt.plan.progress.hopeless &&
                              countAttempts(attempts_, attempt.plan, std::mem_fn(&Attempt::hasFailed)) == 1;
    if (!wasOvertaken || !attempt.plan.strategy->stillSuits(attempt.plan, situation())) continue;
    if (best == nullptr || remainingWork(attempt) < remainingWork(*best)) best = &attempt;
  }
  return best;
}

const Attempt* Planner::mostSuccessful() const {
  // Each plan goes on from the best iterate so far, so a later one counts only if it gained much on that.
  constexpr double gain = 10;
  const Attempt* best = nullptr;
  for (const Attempt& attempt : attempts_) {
    if (!attempt.wasReady || !attempt.plan.strategy->stillSuits(attempt.plan, situation())) continue;
    if (!attempt.hasFailed() && countAttempts(attempts_, attempt.plan, std::mem_fn(&Attempt::hasFailed)) > 0)
      continue;  // A later attempt says how this plan ended.
    // Among equals, a plan that stalled has reached the least residual that there is, and a slow one has not.
    const bool gotFurther = best == nullptr || gain * attempt.reached < best->reached;
    if (gotFurther || (best->outcome != Attempt::Stalled && attempt.outcome == Attempt::Stalled))
      best = &attempt;
  }
  return best;
}

bool Planner::suitsNewValues() const {
  return countAttempts(attempts_, plan(), std::mem_fn(&Attempt::hasFailed)) == 0 &&
         plan().strategy->stillSuits(plan(), situation());
}

std::vector<Plan> Planner::candidates() const {
  std::vector<Plan> all;
  for (const Strategy* strategy : strategies_) {
    for (Plan& plan : offersOf(*strategy, HUGE_VAL)) all.push_back(std::move(plan));
  }
  return all;
}

Facts Planner::factsOn(int ranks, double budget) const {
  Facts spread = facts_;
  spread.ranks = ranks;
  spread.fullestShare = 1.0 / ranks;
  spread.budget = budget;
  if (!spread.factorSizeOfWhole.isKnown()) spread.factorSizeOfWhole = std::optional<FactorSize>();
  return spread;
}

Planner Planner::withFacts(const Facts& facts) const {
  Planner other(strategies_, options_, facts, use_);
  other.attempts_ = attempts_;
  // What an analysis found for the fullest rank does not hold on other ranks.
  for (Attempt& attempt : other.attempts_) {
    if (attempt.analysis && facts.ranks != facts_.ranks)
      attempt.analysis->megabytes *= 1.0 * facts_.ranks / facts.ranks;
  }
  return other;
}

double Planner::priceOn(int ranks) const {
  const Facts spread = factsOn(ranks, facts_.budget);
  const std::optional<Plan> plan = withFacts(spread).next(HUGE_VAL);
  return plan ? plan->cost.price(use_) - plan->cost.risk : 0;
}

std::string Planner::waysToMoreMemory(bool forFactors, double megabytes) const {
  const auto leastNeed = [&](const Facts& facts, const SolverOptions& options) {
    double least = HUGE_VAL;
    for (const Plan& plan : Planner(strategies_, options, facts, use_).candidates())
      least = plan.spreadsMemory && (plan.hasFactors || !forFactors) ? std::min(least, plan.cost.megabytes)
                                                                     : least;
    return least;
  };
  // Where an analysis has shown the estimate to be too low, the others are taken to be as far off.
  const double now = leastNeed(facts_, options_), shortfall = std::max(1.0, megabytes / now);
  const auto helps = [&](const Facts& facts, const SolverOptions& options, double margin) {
    const double need = leastNeed(facts, options);
    return need < now && margin * shortfall * need <= facts_.budget;
  };
  std::vector<std::string> ways{"raise it"};
  constexpr int mostTimes = 64;
  constexpr double unevenShares = 1.2;
  for (int times = 2; times <= mostTimes && ways.size() == 1; times *= 2) {
    // By default the budget is a rank's share of its machine. The count is doubled, as MUMPS shares its
    // memory less evenly than the estimate does.
    if (helps(factsOn(times * facts_.ranks, facts_.budget), options_, unevenShares))
      ways.push_back(text("use more ranks", options_.memoryBudget > 0 ? "" : " on further machines",
                          " (about ", 2 * times * facts_.ranks, ")"));
  }
  // Each block has a fixed cost too. Where that is a good part of the need, more blocks would raise it.
  const bool hasManyBlocks =
      4 * mumpsInstanceMegabytes * options_.partition.blocks / facts_.ranks > megabytes;
  if (forFactors && now < HUGE_VAL && !situation().countIsOpen() && !options_.pinsOneBlock() &&
      !hasManyBlocks)
    ways.emplace_back("use more blocks");
  SolverOptions onDisk = options_;
  onDisk.scratchFolder = "any";
  if (options_.scratchFolder.empty() && helps(facts_, onDisk, 1))
    ways.emplace_back("name a Scratch Folder for factors on disk");
  std::string all = ways[0];
  for (std::size_t k = 1; k < ways.size(); ++k) all += ", or " + ways[k];
  return all;
}

void Planner::refuse(const Plan& plan, double megabytes) const {
  const int blocks = plan.partition.blocks;
  throw InputError(text("with ",
                        !plan.hasFactors ? plan.method
                        : blocks == 1    ? "1 block"
                                         : text(blocks, " blocks"),
                        " a rank needs about ", std::ceil(megabytes + facts_.budgetTaken),
                        " MB, above the Memory Budget of ", facts_.budget + facts_.budgetTaken, " MB; ",
                        waysToMoreMemory(plan.hasFactors, megabytes)));
}

}  // namespace Cimmino::detail
