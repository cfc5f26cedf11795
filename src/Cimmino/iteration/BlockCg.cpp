#include "Cimmino/iteration/BelosPanelList.hpp"
#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

// Belos 13.2's iteration headers need those above.
#include <BelosBlockCGIter.hpp>
#include <BelosCGIter.hpp>

namespace Cimmino::detail {
namespace {

/// Block CG orthonormalizes only its search directions. As only their span matters, a loose basis will do.
class DirectionBasis : public BareOrthoManager<PanelList> {
 public:
  int normalize(PanelList& p, Teuchos::RCP<PanelList>, Teuchos::RCP<SmallMatrix>) const override {
    return orthonormalize(p.pool->system(), p[0], 1e-3) ? p[0].width() : 0;
  }
};

/// Belos's block CG at work on a cycle, from its present correction. It can pause, and go on later.
///
/// Belos solves `H Y = Q` for an orthonormal Q, and the cycle's right-hand sides are `Q C`. Dependent
/// right-hand sides so become independent ones, and only `Y C` decides convergence.
class BelosBlockCg {
 public:
  /// Asked after each iteration that does not end the cycle. Must answer alike on all ranks.
  using Pause = std::function<bool(int iterations)>;

  /// Keeps references. `precondition` may be empty.
  BelosBlockCg(CorrectionCycle& cycle, PanelList& q, Dense combination, const PanelMap& h,
               const PanelMap& precondition)
      : cycle_(cycle),
        q_(q),
        y_(q.pool->take()),
        combination_(std::move(combination)),
        recurrence_(cycle.correction().copy()),
        settled_(recurrence_.copy()),
        problem_(Teuchos::rcpFromRef(h), Teuchos::rcpFromRef(y_), Teuchos::rcpFromRef(q)),
        test_([this] { return afterIteration(); }) {
    y_[0].fill(0);
    if (precondition) problem_.setLeftPrec(Teuchos::rcpFromRef(precondition));
    setFromZero(problem_, q, q[0].width());
    Teuchos::ParameterList list;
    list.set("Block Size", q[0].width());
    cg_ = std::make_unique<Iterator>(Teuchos::rcpFromRef(problem_), Teuchos::null, Teuchos::rcpFromRef(test_),
                                     Teuchos::rcp(new DirectionBasis), list);
  }

  /// Iterates until the cycle ends, or with `Stop::No` until it is told to pause.
  Stop run(Pause pause) {
    pause_ = std::move(pause);
    test_.reset();
    if (cg_->isInitialized()) directions_ = stateOf(*cg_)->P;
    team().checkpoint();
    const Team::Unchecked innerLoop(team());
    try {
      if (!cg_->isInitialized()) {
        startCg<CIMMINO_BLOCK_CG_STATE<double, PanelList>>(*cg_, Teuchos::rcpFromRef(q_));
        directions_ = stateOf(*cg_)->P;
      }
      cg_->iterate();
    } catch (const Belos::BelosError&) {
      // Reduced values decide this, so every rank is here. The last step may still have been the final one.
      test_.checkStatus(cg_.get());
      if (stop_ == Stop::No) stop_ = Stop::Failed;
    }
    return stop_;
  }

  /// While paused: the residual of the cycle's columns, and the last directions P with `H P`.
  const Panel& residual() const { return recurrence_; }
  const Panel& lastDirections() const { return (*directions_)[0]; }
  const Panel& lastImages() const { return (*stateOf(*cg_)->AP)[0]; }

 private:
  using Iterator = Belos::BlockCGIter<double, PanelList, PanelMap>;

  const Team& team() const { return y_.team; }

  /// Whether to stop or pause.
  bool afterIteration() {
    // Belos shows its residual block as constant, but keeps nothing else that depends on its basis.
    Panel& r = (*cg_->getNativeResiduals(nullptr))[0];
    cycle_.correction().assign(settled_);
    addProduct(y_[0], combination_, cycle_.correction());
    setProduct(r, combination_, recurrence_);
    stop_ = cycle_.observe(recurrence_);
    if (stop_ != Stop::No) return true;
    if (r.width() > 1) rebase(r);
    if (pause_(cg_->getNumIters())) return true;
    directions_ = stateOf(*cg_)->P;
    return false;
  }

  /// The residuals drift towards the same slow modes, until what tells them apart is lost to rounding and the
  /// iteration stalls. So `R = Q U` is replaced by Q, C by `U C`, and Y starts again from zero. That can
  /// happen within a step or two, so every step is checked.
  void rebase(Panel& r) {
    const std::optional<Dense> u = separateColumns(team(), r);
    if (!u) return;
    combination_ = *u * combination_;
    settled_.assign(cycle_.correction());
    y_[0].fill(0);
  }

  CorrectionCycle& cycle_;
  PanelList& q_;
  PanelList y_;
  Dense combination_;
  Panel recurrence_;
  Panel settled_;  ///< The correction up to the last change of basis.
  Belos::LinearProblem<double, PanelList, PanelMap> problem_;
  StopWhen<PanelList> test_;
  std::unique_ptr<Iterator> cg_;
  Teuchos::RCP<const PanelList> directions_;
  Pause pause_;

  Stop stop_ = Stop::No;
};

/// Belos's CG for one column. It makes half the passes over its vectors that block CG does, which counts
/// where H is cheap. `isRounded` is the recipe's.
Stop runSingleCg(Inverse& inverse, CorrectionCycle& cycle, const PanelMap& h, const PanelMap& precondition,
                 bool isRounded) {
  const Team& team = inverse.team();
  PanelPool pool(inverse.system(), 1, 0);
  PanelList x = pool.around(lent(cycle.correction()));
  PanelList r = pool.around(std::make_shared<Panel>(inverse.system().columnPanel(1)));
  inverse.apply(cycle.rightHandSide(), r[0]);
  double refreshedAt = std::sqrt(r.dot(0, r[0]));

  Belos::LinearProblem<double, PanelList, PanelMap> problem(Teuchos::rcpFromRef(h), Teuchos::rcpFromRef(x),
                                                            Teuchos::rcpFromRef(r));
  problem.setLeftPrec(Teuchos::rcpFromRef(precondition));
  setFromZero(problem, r, 1);

  Stop stop = Stop::No;
  Panel* residual = nullptr;
  StopWhen<PanelList> test([&] {
    stop = cycle.observe(*residual);
    // The recurrence of a rounded matrix is replaced by the true one long before they part, which CG does not
    // feel.
    constexpr double fallBetween = 1e-3;
    if (stop == Stop::No && isRounded && cycle.recurrenceNorm() < fallBetween * refreshedAt) {
      cycle.projectedResidual(*residual);
      refreshedAt = std::sqrt(team.sum(localDot(*residual, *residual)));
      if (!(refreshedAt < 1.5 * cycle.recurrenceNorm())) stop = Stop::Spent;
    }
    return stop != Stop::No;
  });
  Teuchos::ParameterList list;
  Belos::CGIter<double, PanelList, PanelMap> cg(Teuchos::rcpFromRef(problem), Teuchos::null,
                                                Teuchos::rcpFromRef(test), Teuchos::null, list);
  startCg<Belos::CGIterationState<double, PanelList>>(cg, Teuchos::rcpFromRef(r));
  residual = &(*stateOf(cg)->R)[0];
  r[0] = Panel();

  team.checkpoint();
  const Team::Unchecked innerLoop(team);
  try {
    cg.iterate();
  } catch (const Belos::BelosError&) {
    return Stop::Failed;  // Reduced values decide this, so every rank is here.
  }
  return stop;
}

/// Fills Q, and returns C. The extra columns are noise N, in which every slow mode is present in full; the
/// projections of random right-hand sides would hold the slowest only faintly. Filtered, they are `(D - H)
/// N`, with D the inverse of the weights. That comes with the first projection, and saves about an iteration.
std::optional<Dense> startingBlock(Inverse& inverse, const CorrectionCycle& cycle, const Weights& weights,
                                   std::uint64_t seed, PanelList& start) {
  const DistributedBlocks& system = inverse.system();
  const PanelList spare = start.pool->take();
  Panel& q = start[0];
  Panel& n = spare[0];
  for (int i = 0; i < n.rows(); ++i) {
    for (int j = cycle.width(); j < n.width(); ++j) n(i, j) = noise(mix(seed) + j, system.columnIds()[i]);
  }
  Panel f = system.rowPanel(q.width());
  if (q.width() > cycle.width()) system.product(n, f, true);
  for (int j = 0; j < cycle.width(); ++j) f.assignColumn(j, cycle.rightHandSide(), j);
  inverse.apply(f, q);
  for (int i = 0; i < q.rows(); ++i) {
    const double d = weights.inverseAt(i);
    for (int j = cycle.width(); j < q.width(); ++j) q(i, j) = d * n(i, j) - q(i, j);
  }
  Panel& original = spare[0];
  original.assign(q);
  if (!orthonormalize(system, q, 1e-14)) return std::nullopt;

  Dense all = innerProducts(system.team(), q, original);
  Dense combination(q.width(), cycle.width());
  std::copy_n(all.data(), combination.size(), combination.data());
  return combination;
}

/// Tries to end the cycle with its one column alone, for half the cost of an iteration. Directions that are
/// conjugate to the paused block's last ones are so to all its earlier ones, and so keep what it has found of
/// the slow modes. If some are still missing, the residual falls slowly, and this gives up with `Stop::No`.
Stop finishNarrow(const MethodParts& parts, CorrectionCycle& cycle, const BelosBlockCg& wide,
                  const PanelMap& precondition) {
  const Team& team = parts.system.team();
  const Panel& p = wide.lastDirections();
  const Panel& hp = wide.lastImages();
  Dense root = innerProducts(team, p, hp);
  if (!cholesky(root)) return Stop::No;
  invertUpper(root);
  const Dense inverse = root * transpose(root);

  // z = (I - P (P^T H P)^-1 (H P)^T) M r
  const PanelMap conjugate = [&](const Panel& r, Panel& z) {
    precondition(r, z);
    Dense c = inverse * innerProducts(team, hp, z);
    std::transform(c.data(), c.data() + c.size(), c.data(), std::negate<>());
    addProduct(p, c, z);
  };
  parts.inverse.reserve(1);
  PanelPool pool(parts.system, 1, blockCgPanels - 1);
  PanelList r = pool.take();
  r[0].assign(wide.residual());

  const Stop stop = BelosBlockCg(cycle, r, Dense::identity(1), parts.h, conjugate).run([&](int iterations) {
    return iterations >= CorrectionCycle::fallSteps &&
           cycle.recentFall() < parts.recipe.narrowing.worthwhileFall;
  });
  return stop == Stop::Failed ? Stop::No : stop;
}

Stop runBlockCg(const MethodParts& parts, CorrectionCycle& cycle, int width, std::uint64_t seed) {
  Inverse& inverse = parts.inverse;
  inverse.reserve(width);
  const PanelMap h = [&](const Panel& p, Panel& hp) {
    parts.h(p, hp);
    parts.recycler.collect(p, hp);
  };
  const PanelMap precondition = [&](const Panel& r, Panel& z) {
    parts.weights.apply(r, z);
    parts.recycler.addCorrection(r, z);
  };
  if (width == 1) return runSingleCg(inverse, cycle, h, precondition, parts.recipe.isRounded);

  PanelPool pool(inverse.system(), width, blockCgPanels - 1);
  PanelList q = pool.take();
  std::optional<Dense> combination = startingBlock(inverse, cycle, parts.weights, seed, q);
  if (!combination) return Stop::Failed;
  const PanelMap none;
  const bool isPlain = parts.weights.isIdentity() && parts.recycler.vectors() == 0;
  BelosBlockCg wide(cycle, q, std::move(*combination), h, isPlain ? none : precondition);

  // The extra columns are for the slow modes, and a steady, fast fall suggests that those are all found. A
  // wrong guess costs a few narrow steps, and the next one waits twice as long.
  const NarrowingRule& rule = parts.recipe.narrowing;
  const bool mayNarrow =
      rule.narrowest > 0 && width >= rule.narrowest && cycle.width() == 1 && !parts.recycler.isCollecting();
  for (int earliest = rule.firstSteps, wait = CorrectionCycle::fallSteps + 1;; wait *= 2) {
    const Stop stop = wide.run([&](int iterations) {
      if (!mayNarrow || iterations < earliest || cycle.recentFall() < rule.fastFall) return false;
      earliest = iterations + wait;
      return true;
    });
    if (stop != Stop::No) return stop;
    const Stop narrow = finishNarrow(parts, cycle, wide, precondition);
    if (narrow != Stop::No) return narrow;
    inverse.reserve(width);
  }
}

}  // namespace

const NamedMethod blockCgMethod{"Block CG", runBlockCg};

}  // namespace Cimmino::detail
