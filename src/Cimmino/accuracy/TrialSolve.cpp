#include "Cimmino/accuracy/TrialSolve.hpp"

#include <array>

#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

Verdict RecipeList::factorFirstAccurate(const Team& group, double megabytes, bool valuesChanged) {
  Verdict verdict;
  bool hasNullSpace = false;
  for (;; valuesChanged = false) {
    verdict = group.any(forecast_.megabytes > megabytes) ? Verdict{Verdict::NoRoom}
                                                         : factorRecipe(megabytes, valuesChanged);
    forecast_ = verdict.revised.value_or(forecast_);
    hasNullSpace = hasNullSpace || verdict.hasNullSpace;
    const bool isForSingular = trial().isForSingular;
    if (verdict.kind == Verdict::Sound || (verdict.kind == Verdict::Singular && isForSingular))
      verdict = trial().solves > 0 ? tryRecipe() : Verdict{};
    const bool isExplained = verdict.kind == Verdict::NoRoom || (isForSingular && verdict.hasNullVector);
    if (verdict.kind != Verdict::Sound && !isExplained && advance()) continue;
    // Factors for dependent rows miss the part of the noise that has no solution, and are kept all the same.
    const bool isDependent = isForSingular && verdict.kind == Verdict::Inaccurate && verdict.isTried &&
                             std::isfinite(verdict.inverseNorm) && verdict.inverseNorm > 0;
    verdict.kind = isDependent ? Verdict::Sound : verdict.kind;
    verdict.row = isDependent ? verdict.row : -1;
    // They pass where the noise happens to have little of that part, so the need for them is the sign.
    verdict.hasNullSpace = hasNullSpace || (isForSingular && verdict.kind == Verdict::Sound);
    verdict.recipe = recipe_;
    verdict.revised = forecast_;
    return verdict;
  }
}

Verdict RecipeList::trialSolve(const Team& group, const Csr& rows, Id firstRow, Panel& r, const Panel& w,
                               const std::function<void()>& solve,
                               const std::function<double()>& dropSolution) const {
  constexpr double noiseVariance = 1.0 / 3;
  for (int i = 0; i < rows.rows(); ++i) {
    for (int j = 0; j < Trial::width; ++j) r(i, j) = noise(j, firstRow + i);
  }
  Verdict verdict{Verdict::Inaccurate};
  verdict.isTried = true;
  for (int step = 0; step < trial().solves && verdict.kind != Verdict::Sound; ++step) {
    group.checkpoint();
    solve();
    std::array<double, 2> squares{};  // Of the miss, and of w.
    std::pair<double, Id> worst{0, -1};
    for (int i = 0; i < rows.rows(); ++i) {
      std::array<double, Trial::width> image{};
      rows.forRow(i, [&](int c, double value) {
        for (int j = 0; j < Trial::width; ++j) image[j] += value * w(c, j);
      });
      for (int j = 0; j < Trial::width; ++j) {
        const double miss = r(i, j) -= image[j];
        squares[0] += miss * miss;
        worst = std::max(worst, {std::abs(miss), firstRow + i});
      }
    }
    squares[1] = dropSolution();
    group.reduce(squares.data(), squares.size(), MPI_SUM);

    // Unstable factors give a huge w that solves nothing, and so says nothing of the inverse.
    if (step == 0) verdict.inverseNorm = std::sqrt(squares[1] / std::max(1.0, squares[0]));
    // A zero w usually shows broken factors. For a block of empty rows it is right, and magnifies nothing.
    const auto isNonzero = [](double value) { return value != 0; };
    if (squares[1] == 0 && !group.any(std::any_of(rows.value.begin(), rows.value.end(), isNonzero)))
      verdict.inverseNorm = 1;
    if (step == 0) verdict.inverseTrace = squares[1] / (Trial::width * noiseVariance) / group.size();
    verdict.row = group.max(group.max(worst.first) == worst.first ? worst.second : -1);
    if (std::sqrt(squares[0]) <= trial().accuracy && std::isfinite(squares[1])) verdict.kind = Verdict::Sound;
  }
  return verdict;
}

namespace {

class FirstAccurate final : public WrappedInverse, RecipeList {
 public:
  FirstAccurate(const Matrix& b, std::vector<InverseRecipe> recipes)
      : WrappedInverse(b, recipes.front().make), recipes_(std::move(recipes)) {}

  Forecast analyze() override { return forecast_ = inner_->analyze(); }
  Verdict factor(double megabytes, bool valuesChanged) override {
    return factorFirstAccurate(team(), megabytes, valuesChanged);
  }

 private:
  const Trial& trial() const override { return recipes_[recipe_].trial; }

  bool advance() override {
    if (recipe_ + 1 == count(recipes_)) return false;
    inner_.reset();
    inner_ = recipes_[++recipe_].make(matrix());
    analyze();
    return true;
  }

  Verdict factorRecipe(double megabytes, bool valuesChanged) override {
    return inner_->factor(megabytes, valuesChanged);
  }

  Verdict tryRecipe() override {
    const Matrix& b = matrix();
    Panel r(b.rows().local(), Trial::width);
    Panel w(b.columns().local(), Trial::width, b.localColumns() - b.columns().local());
    inner_->reserve(Trial::width);
    const auto solveWithGhosts = [&] {
      inner_->solve(r, w);
      b.halo().importFrom(w.row(0), w.ghostRows(), w.stride());
    };
    Verdict verdict = trialSolve(team(), b.local(), b.rows().first(), r, w, solveWithGhosts,
                                 [&] { return localDot(w, w); });
    constexpr double huge = 1e10, mostKnowable = 1e16;
    if (!trial().judgesHugeSolutions) return verdict;
    const std::vector<Norms> sizes = columnNorms(team(), w);
    if (sizes[0].two < huge && sizes[1].two < huge) return verdict;
    verdict.kind = refinementSettles(r, w, sizes, solveWithGhosts) ? Verdict::Sound : Verdict::Inaccurate;
    verdict.inverseNorm = std::min(std::max(sizes[0].two, sizes[1].two), mostKnowable);
    verdict.inverseTrace = std::pow(verdict.inverseNorm, 2);
    return verdict;
  }

  /// Whether the residual r asks for only a small correction to w. For a singular matrix the correction is
  /// about as large as w. But for a growing recurrence, or for columns that are graded beyond what the
  /// scaling undid, it is tiny however large r is. Rounding can hide a correction by chance, so it looks
  /// twice.
  bool refinementSettles(Panel& r, Panel& w, const std::vector<Norms>& sizes,
                         const std::function<void()>& solve) {
    constexpr double small = 0.1;
    const Matrix& b = matrix();
    Panel sum = w.copy();
    for (int step = 0; step < 2; ++step) {
      solve();
      const std::vector<Norms> changes = columnNorms(team(), w);
      for (int j = 0; j < Trial::width; ++j) {
        if (!std::isfinite(sizes[j].two) || !(changes[j].two <= small * sizes[j].two)) return false;
      }
      axpby(1, w, 1, sum);
      b.halo().importFrom(sum.row(0), sum.ghostRows(), sum.stride());
      multiply(b.local(), r.rows(), sum, {r.row(0), r.stride(), 1});
      for (int i = 0; i < r.rows(); ++i) {
        for (int j = 0; j < Trial::width; ++j) r(i, j) = noise(j, b.rows().first() + i) - r(i, j);
      }
    }
    return true;
  }

  std::vector<InverseRecipe> recipes_;
};

}  // namespace

MakeInverse firstAccurate(std::vector<InverseRecipe> recipes) {
  return
      [recipes = std::move(recipes)](const Matrix& b) { return std::make_unique<FirstAccurate>(b, recipes); };
}

}  // namespace Cimmino::detail
