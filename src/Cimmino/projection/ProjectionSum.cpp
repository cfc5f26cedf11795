#include "Cimmino/projection/ProjectionSum.hpp"

#include <array>

#include "Cimmino/accuracy/NullSpace.hpp"
#include "Cimmino/direct/DirectSolver.hpp"

namespace Cimmino::detail {

Forecast ProjectionSum::BlockProjection::analyze(const Team& group) {
  group_ = group;
  for (recipe_ = group.max(recipe_);; ++recipe_) {
    const auto make = recipe().form == Form::Sweep ? makeSweepProjection : makeFactoredProjection;
    if (!local) local = make({recipe(), block_, sum_.workspace_});
    if (const std::optional<Forecast> forecast = local->analyze(group)) return forecast_ = *forecast;
    local.reset();
  }
}

bool ProjectionSum::BlockProjection::advance() {
  if (recipe_ + 1 == count(sum_.recipes_)) return false;
  ++recipe_;
  local.reset();
  analyze(group_);
  return true;
}

Verdict ProjectionSum::BlockProjection::tryRecipe() {
  Panel& all = sum_.workspace_.trialRows;
  Panel& w = sum_.workspace_.trialColumns;
  if (all.width() == 0) {
    all = sum_.blocks_.rowPanel(Trial::width);
    w = sum_.blocks_.columnPanel(Trial::width);
  }
  const Csr& rows = block_.matrix();
  Panel r = all.slice(block_.first, rows.rows());
  reserve(Trial::width);
  const auto clearSolution = [&] {
    double squares = 0;
    for (const int c : rows.index) {
      for (int j = 0; j < Trial::width; ++j) squares += std::pow(std::exchange(w(c, j), 0), 2);
    }
    return squares;
  };
  Verdict verdict = trialSolve(
      group_, rows, 0, r, w, [&] { add(all, w); }, clearSolution);
  if (verdict.kind == Verdict::Sound || !trial().isForSingular) return verdict;

  // The miss is near a combination of the rows that vanishes, if there is one. Each pass removes the part of
  // it that the rows can still see.
  Panel seen = all.withWidth(Trial::width);
  for (double before = HUGE_VAL;;) {
    addTransposeProduct(rows, {r.row(0), r.stride(), 1}, w);
    group_.checkpoint();
    setTransposed(w, seen);
    const double singularValue = std::sqrt(group_.sum(clearSolution()) / group_.sum(localDot(r, r)));
    verdict.hasNullVector = singularValue < nullSingularValue;
    if (verdict.hasNullVector || !(singularValue < std::exchange(before, singularValue) / 2)) return verdict;
    axpby(-1, seen.slice(block_.first, rows.rows()), 1, r);
  }
}

ProjectionSum::ProjectionSum(const Matrix& b, const MakeBlocks& makeBlocks,
                             std::vector<ProjectionRecipe> recipes)
    : BlockSum(b, makeBlocks),
      recipes_(std::move(recipes)),
      workspace_{std::vector<int>(blocks_.localColumns(), -1), {}, {}, blocks_.localColumns()} {
  if (recipes_[0].form != Form::Sweep)
    requireRoomForSolvers(recipes_[0].factor.solver, count(blocks_.blocks()));
}

Verdict ProjectionSum::factor(double megabytes, bool valuesChanged) {
  const Verdict verdict = BlockSum::factor(megabytes, valuesChanged);
  lastRecipe_ = verdict.recipe;
  workspace_.trialRows = Panel();
  workspace_.trialColumns = Panel();
  return verdict;
}

Traits ProjectionSum::traits() const {
  const ProjectionRecipe& recipe = recipes_[lastRecipe_];
  Traits traits;
  traits.isTransposable = true;
  traits.isDirect = blockCount_ == 1 && recipe.form != Form::Sweep;
  traits.isExact = traits.isDirect && !recipe.factor.isLight() && recipe.dropTolerance == 0;
  return traits;
}

void ProjectionSum::describe(Description& description) const {
  Description found = recipes_[lastRecipe_].description();
  found.ranksPerBlock = std::move(description.ranksPerBlock);
  BlockSum::describe(found);
  std::array<int, 4> blocksIn{};  // By form.
  for (int k = 0; k < count(terms_); ++k)
    blocksIn[static_cast<int>(terms_[k].recipe().form)] += members_[k].block.own > 0 ? 1 : 0;
  team().reduce(blocksIn.data(), blocksIn.size(), MPI_SUM);
  found.gramBlocks = blocksIn[static_cast<int>(Form::Gram)];
  found.augmentedBlocks = blocksIn[static_cast<int>(Form::Augmented)];
  found.sweepBlocks = blocksIn[static_cast<int>(Form::Sweep)];
  description = std::move(found);
}

void ProjectionSum::projectLocally(const Panel& x, Panel& y) {
  y.fill(0);
  catchingFailure(y, [&] {
    for (BlockProjection& term : terms_) term.local->addProjection(x, y);
  });
}

void ProjectionSum::project(const Panel& x, Panel& y) {
  blocks_.importGhosts(x);
  projectLocally(x, y);
  blocks_.exportGhosts(y);
}

void ProjectionSum::forEachBlock(const std::function<void(int, const Team&, const PanelMap&)>& visit) {
  for (int place = 0; place < count(members_); ++place) {
    const Team& group = members_[place].group;
    group.together([&] {
      visit(place, group, [&](const Panel& x, Panel& y) {
        group.checkpoint();
        catchingFailure(y, [&] { terms_[place].local->addProjection(x, y); });
      });
    });
  }
}

}  // namespace Cimmino::detail
