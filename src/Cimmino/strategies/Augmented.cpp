// Augmented block Cimmino. Extra columns make the blocks orthogonal to each other, so that their projections
// and one dense system give the answer. One block has been quicker wherever both were measured, so the plan
// is offered only where the user names it.

#include <set>

#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/projection/OrthogonalBlocks.hpp"

namespace Cimmino::detail {
namespace {

/// The dense system magnifies a projection's error by its condition number, so the trial is a hard one.
std::vector<ProjectionRecipe> recipesFor(const Situation& situation) {
  constexpr double nearlyExact = 1e-9, forIllConditioned = 1e-8, mostFill = 12;
  const Form asked = situation.options.projection.form;
  ProjectionRecipe recipe;
  recipe.factor = {situation.solver()};
  recipe.factor.heavyFlopsPerEntry = heavyFlopsPerEntry;
  recipe.trial.accuracy = asked == Form::Gram ? Trial::usable : nearlyExact;
  if (asked == Form::Gram) return {recipe};
  recipe.mostFill = mostFill;
  std::vector<ProjectionRecipe> recipes(asked == Form::Auto ? 1 : 0, recipe);
  recipe.form = Form::Augmented;
  recipe.alpha = forIllConditioned;
  recipe.factor.pivotsFreely = true;
  recipe.trial.accuracy = Trial::usable;
  recipes.insert(recipes.end(), {recipe, recipe.regularized()});
  return recipes;
}

class Augmented : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Augmented Blocks"}; }

  const char* conflict(const SolverOptions& options) const override {
    if (options.projection.form == Form::Sweep) return "Projection/Form";
    if (options.projection.precision == Precision::Single) return "Projection/Precision";
    if (options.replication > 0) return "Partition/Replication";
    if (options.iteration.method != Method::Auto) return "Iteration/Method";
    return conflictWithoutFactors(options);
  }

  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    if (!isPinned(situation.options)) return {};
    const Facts& facts = situation.facts;
    if (facts.goal != Goal::Solution || situation.use.ofProjections) {
      throw InputError(std::string("Strategy=Augmented Blocks ") +
                       (situation.use.ofProjections ? "has no operator H, and takes no Preconditioner/Sweeps"
                                                    : "needs a square system, and no Least Squares") +
                       "; leave Strategy at Auto");
    }
    Plan plan = newPlan(situation, "augmented blocks", flexibleGmresMethod);
    const int blocks = plan.partition.blocks = blockCount(situation);
    plan.variant = {static_cast<double>(blocks)};
    plan.split = Plan::Partitioned;
    // The dense system has a row for each column of a block, but for the first block with that column. This
    // is just what the hypergraph partitioner counts.
    if (plan.partition.method == PartitionMethod::Rip) plan.partition.method = PartitionMethod::Hypergraph;
    plan.hasFactors = true;
    plan.isTrial = plan.spreadsMemory = false;  // The dense system lies on the root.
    plan.choices = recipesFor(situation);
    plan.label = recipesFor(situation)[0].description();
    constexpr int reviewEvery = 20;
    plan.progress = {reviewEvery, HUGE_VAL, 0, ProgressRule::endless};

    // Only the analysis shows the size of the dense system, so these are the least figures.
    const double ranks = std::min(blocks, facts.ranks);
    const EngineWork work = directWork(facts, leastFactor(facts), {"Auto"}, ranks);
    plan.cost = {rates::blockAnalysis(facts.entries, facts.rows) / ranks + work.setUp, 2 * work.solve};
    plan.cost.iterations = 1;
    constexpr double matrixCopies = 3;
    plan.footprint = {matrixCopies, blockBytesPerRow, 0,
                      leastPartitionMegabytes(facts.fullestShare * facts.entries,
                                              facts.fullestShare * facts.rows, Backend::Scotch, facts.ranks)};
    plan.estimateMemory(estimateLoad(facts, 1 / ranks, factorMegabytes(leastFactor(facts), {}) / ranks),
                        situation.options, HUGE_VAL);
    return {plan};
  }

  Assembly build(const Plan& plan, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& blocks) const override {
    return {orthogonalBlocks(b, blocks, plan.chosen<std::vector<ProjectionRecipe>>())};
  }

  bool stillSuits(const Plan& /*plan*/, const Situation& situation) const override {
    return !situation.use.ofProjections;
  }
  std::string advice(const Situation& /*situation*/) const override {
    return "the matrix is too ill-conditioned for augmented blocks; try fewer blocks, or Strategy=Auto";
  }
  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordLabel(plan, used); }

 private:
  /// One for each rank. Where memory is short, more are tried for as long as that helps, as their factors are
  /// smaller, and then fewer, which share fewer columns.
  int blockCount(const Situation& situation) const {
    if (!situation.countIsOpen()) return situation.askedBlockCount();
    const auto allowed = [&](double blocks) {
      return static_cast<int>(std::min(std::max(2.0, blocks), situation.facts.rows));
    };
    int best = allowed(situation.facts.ranks);
    double least = HUGE_VAL;
    std::set<int> tried;
    for (const Attempt& attempt : situation.attempts) {
      if (attempt.outcome != Attempt::NoRoom || !attempt.analysis) continue;
      const auto blocks = static_cast<int>(attempt.plan.variant[0]);
      tried.insert(blocks);
      if (attempt.analysis->megabytes < least) best = blocks;
      least = std::min(least, attempt.analysis->megabytes);
    }
    for (const double times : {1.0, 2.0, 0.5}) {
      if (tried.count(allowed(times * best)) == 0) return allowed(times * best);
    }
    return best;
  }
};

}  // namespace

const Strategy* augmentedStrategy() { return instanceOf<Augmented>(); }

}  // namespace Cimmino::detail
