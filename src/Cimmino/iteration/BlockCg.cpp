#include "Cimmino/iteration/BlockCg.hpp"

// Belos 13.2's iteration header does not include the first.
// clang-format off
#include <BelosSolverManager.hpp>
#include <BelosBlockCGIter.hpp>
// clang-format on

#include "Cimmino/iteration/BelosTraits.hpp"

namespace Cimmino::detail {
namespace {

using BelosIteration = Belos::Iteration<double, BelosPanel, PanelMap>;

/// Belos solves `H Y = Q` for an orthonormal Q, and the cycle's right-hand sides are `Q C`. Dependent
/// right-hand sides so become independent ones, and only `Y C` decides convergence.
class CycleTest : public Belos::StatusTest<double, BelosPanel, PanelMap> {
 public:
  CycleTest(Cycle& cycle, Dense combination)
      : cycle_(cycle),
        combination_(std::move(combination)),
        recurrence_(cycle.correction().copy()),
        settled_(recurrence_.copy()) {}

  Belos::StatusType checkStatus(BelosIteration* iteration) override {
    if (iteration->getNumIters() > seen_) {
      seen_ = iteration->getNumIters();
      BelosPanel& y = *iteration->getProblem().getLHS();
      // Belos shows its residual block as constant, but keeps nothing else that depends on its basis.
      Panel& r = Teuchos::rcp_const_cast<BelosPanel>(iteration->getNativeResiduals(nullptr))->panel;
      cycle_.correction().assign(settled_);
      addProduct(y.panel, combination_, cycle_.correction());
      setProduct(r, combination_, recurrence_);
      stop_ = cycle_.observe(recurrence_);
      if (stop_ == Stop::No && r.width() > 1) rebase(y, r);
    }
    return getStatus();
  }
  Belos::StatusType getStatus() const override { return stop_ == Stop::No ? Belos::Failed : Belos::Passed; }
  void reset() override { stop_ = Stop::No; }
  void print(std::ostream& out, int /*indent*/) const override {
    out << "Cimmino's test of the true residual\n";
  }

  Stop stop() const { return stop_; }

 private:
  /// The residuals drift towards the same slow modes, until what tells them apart is lost to rounding and the
  /// iteration stalls. So `R = Q U` is replaced by Q, C by `U C`, and Y starts again from zero. That can
  /// happen within a step or two, so every step is checked.
  void rebase(BelosPanel& y, Panel& r) {
    const std::optional<Dense> u = separateColumns(y.pool.system().team(), r);
    if (!u) return;
    combination_ = *u * combination_;
    settled_.assign(cycle_.correction());
    y.panel.fill(0);
  }

  Cycle& cycle_;
  Dense combination_;
  Panel recurrence_;
  Panel settled_;  ///< The correction up to the last change of basis.
  int seen_ = 0;
  Stop stop_ = Stop::No;
};

/// Fills Q, and returns C. The extra columns are `(D - H) N` for noise N, with D the inverse of the weights.
/// That keeps every slow mode in full, where the projections of random right-hand sides would hold the
/// slowest only faintly. And it removes the modes inside one block, at no cost, which saves about an
/// iteration.
std::optional<Dense> startingBlock(Projector& projector, const Cycle& cycle, const Weights& weights,
                                   std::uint64_t seed, Panel& q, Panel& scratch) {
  const BlockSystem& system = projector.system();
  Panel& n = scratch;
  for (int i = 0; i < n.rows(); ++i) {
    for (int j = cycle.width(); j < n.width(); ++j) n(i, j) = noise(mix(seed) + j, system.columnIds()[i]);
  }
  Panel f = system.rowPanel(q.width());
  system.product(n, f, true);
  for (int j = 0; j < cycle.width(); ++j) f.assignColumn(j, cycle.rightHandSide(), j);
  projector.sumMinimumNorm(f, q);
  for (int i = 0; i < q.rows(); ++i) {
    const double d = weights.inverseAt(i);
    for (int j = cycle.width(); j < q.width(); ++j) q(i, j) = d * n(i, j) - q(i, j);
  }
  scratch.assign(q);
  if (!orthonormalize(system, q, 1e-14)) return std::nullopt;

  Dense all = localInnerProducts(q, scratch);
  Dense combination(q.width(), cycle.width());
  std::copy_n(all.data(), combination.size(), combination.data());
  system.team().reduce(combination.data(), combination.size(), MPI_SUM);
  return combination;
}

}  // namespace

Stop runBlockCg(Projector& projector, Cycle& cycle, int width, const Weights& weights, Recycler& recycler,
                std::uint64_t seed) {
  const Team& team = projector.team();
  projector.reserve(width);
  PanelPool pool(projector.system(), width, blockCgPanels - 1);
  BelosPanel y(pool);
  BelosPanel q(pool);
  std::optional<Dense> combination = startingBlock(projector, cycle, weights, seed, q.panel, y.panel);
  if (!combination) return Stop::Failed;
  y.panel.fill(0);

  const PanelMap h = [&](const Panel& p, Panel& hp) {
    projector.apply(p, hp);
    recycler.collect(p, hp);
  };
  const PanelMap precondition = [&](const Panel& r, Panel& z) {
    weights.apply(r, z);
    recycler.addCorrection(r, z);
  };
  Belos::LinearProblem<double, BelosPanel, PanelMap> problem(Teuchos::rcpFromRef(h), Teuchos::rcpFromRef(y),
                                                             Teuchos::rcpFromRef(q));
  problem.setLabel("Cimmino: Belos");
  if (!weights.isIdentity() || recycler.vectors() > 0) problem.setLeftPrec(Teuchos::rcpFromRef(precondition));
  // Given these, Belos applies no operator to the zero guess.
  problem.setInitResVec(Teuchos::rcpFromRef(q));
  problem.setInitPrecResVec(Teuchos::rcpFromRef(y));
  problem.setProblem();
  std::vector<int> all(width);
  std::iota(all.begin(), all.end(), 0);
  problem.setLSIndex(all);

  CycleTest test(cycle, std::move(*combination));
  Teuchos::ParameterList list;
  list.set("Block Size", width);
  Belos::BlockCGIter<double, BelosPanel, PanelMap> cg(Teuchos::rcpFromRef(problem), Teuchos::null,
                                                      Teuchos::rcpFromRef(test),
                                                      Teuchos::rcp(new DirectionBasis), list);
  Belos::CGIterationState<double, BelosPanel> state;
  state.R = Teuchos::rcpFromRef(q);
  team.checkpoint();
  const Team::Unchecked innerLoop(team);
  try {
    cg.initializeCG(state);
    cg.iterate();
  } catch (const Belos::BelosError&) {
    // Reduced values decide this, so every rank is here. The last step may still have been the final one.
    test.checkStatus(&cg);
  }
  return test.stop() == Stop::No ? Stop::Failed : test.stop();
}

}  // namespace Cimmino::detail
