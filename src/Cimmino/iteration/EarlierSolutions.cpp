#include "Cimmino/iteration/EarlierSolutions.hpp"

namespace Cimmino::detail {

void EarlierSolutions::append(const JudgedSystem& system, Panel x) {
  const Team& team = system.scaled.team();
  Panel image(system.scaled.rows().local(), 1);
  system.multiply(x, image);
  scaleRows(system.scaling.rows.data(), image, image);
  const double length = columnNorms(team, image)[0].two;
  if (!std::isnormal(length)) return;
  for (Panel* panel : {&x, &image}) axpby(0, *panel, 1 / length, *panel);
  if (count(kept_) == most) kept_.pop_front();
  Kept& last = kept_.emplace_back(Kept{std::move(x), std::move(image), {}});
  for (const Kept& other : kept_) last.products.push_back(localDot(other.image, last.image));
  team.reduce(last.products.data(), last.products.size(), MPI_SUM);
}

void EarlierSolutions::add(const SolveState& state) {
  if (resting_ > 0) {
    --resting_;
  } else {
    append(state.criterion().system(), state.best().copy());
  }
}

void EarlierSolutions::improve(SolveState& state) {
  if (count(kept_) < 2 || state.openColumns().empty()) return;
  const JudgedSystem& system = state.criterion().system();
  if (!std::exchange(areImagesCurrent_, true)) {
    for (Kept& old : std::exchange(kept_, {})) append(system, std::move(old.x));
  }
  const int n = count(kept_);
  Dense gram(n, n);
  std::vector<double> along(n);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i <= j; ++i) gram(i, j) = *(kept_[j].products.end() - 1 - (j - i));
    along[j] = localDot(kept_[j].image, state.current().f);
  }
  system.scaled.team().reduce(along.data(), along.size(), MPI_SUM);

  // The solutions of a smooth run are nearly dependent, so the directions that are lost in rounding are left
  // out.
  const std::vector<double> squares = symmetricEigenvalues(gram, true);
  std::vector<double> weights(n);
  for (int k = 0; k < n; ++k) {
    constexpr double rounding = 2e-15;
    if (squares[k] <= rounding * squares.back()) continue;
    const double weight = dot(&gram(0, k), along.data(), n) / squares[k];
    for (int j = 0; j < n; ++j) weights[j] += weight * gram(j, k);
  }
  system.scaled.team().broadcast(weights);  // LAPACK may round differently on another processor.
  Panel x = state.current().x.copy();
  for (int j = 0; j < n; ++j) axpby(weights[j], kept_[j].x, 1, x);
  const double before = state.result.achieved;
  state.advanceTo(std::move(x));
  state.returnToBest();
  state.result.history.back() = state.result.achieved;

  // All this costs about as much as the iterations for one digit.
  misses_ = 10 * state.result.achieved < before ? 0 : misses_ + 1;
  if (misses_ < most) return;
  clear();
  resting_ = 4 * most;
}

}  // namespace Cimmino::detail
