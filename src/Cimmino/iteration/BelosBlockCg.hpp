#pragma once

// Belos 13.2's iteration header does not include the first.
// clang-format off
#include <BelosSolverManager.hpp>
#include <BelosBlockCGIter.hpp>
// clang-format on

#include "Cimmino/iteration/BelosPanel.hpp"
#include "Cimmino/iteration/CorrectionCycle.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

/// Belos's block CG at work on a cycle, from its present correction. It can pause, and go on later.
///
/// Belos solves `H Y = Q` for an orthonormal Q, and the cycle's right-hand sides are `Q C`. Dependent
/// right-hand sides so become independent ones, and only `Y C` decides convergence.
class BelosBlockCg {
 public:
  /// Asked after each iteration that does not end the cycle. Must answer alike on all ranks.
  using Pause = std::function<bool(int iterations)>;

  /// Keeps references. `precondition` may be empty.
  BelosBlockCg(CorrectionCycle& cycle, BelosPanel& q, Dense combination, const PanelMap& h,
               const PanelMap& precondition)
      : cycle_(cycle),
        q_(q),
        y_(q.pool),
        combination_(std::move(combination)),
        recurrence_(cycle.correction().copy()),
        settled_(recurrence_.copy()),
        problem_(Teuchos::rcpFromRef(h), Teuchos::rcpFromRef(y_), Teuchos::rcpFromRef(q)),
        test_([this] { return afterIteration(); }) {
    y_.panel.fill(0);
    if (precondition) problem_.setLeftPrec(Teuchos::rcpFromRef(precondition));
    setFromZero(problem_, q, q.panel.width());
    Teuchos::ParameterList list;
    list.set("Block Size", q.panel.width());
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
        startCg<CIMMINO_BLOCK_CG_STATE<double, BelosPanel>>(*cg_, Teuchos::rcpFromRef(q_));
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
  const Panel& lastDirections() const { return directions_->panel; }
  const Panel& lastImages() const { return stateOf(*cg_)->AP->panel; }

 private:
  using Iterator = Belos::BlockCGIter<double, BelosPanel, PanelMap>;

  const Team& team() const { return y_.pool.system().team(); }

  /// Whether to stop or pause.
  bool afterIteration() {
    // Belos shows its residual block as constant, but keeps nothing else that depends on its basis.
    Panel& r = Teuchos::rcp_const_cast<BelosPanel>(cg_->getNativeResiduals(nullptr))->panel;
    cycle_.correction().assign(settled_);
    addProduct(y_.panel, combination_, cycle_.correction());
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
    y_.panel.fill(0);
  }

  CorrectionCycle& cycle_;
  BelosPanel& q_;
  BelosPanel y_;
  Dense combination_;
  Panel recurrence_;
  Panel settled_;  ///< The correction up to the last change of basis.
  Belos::LinearProblem<double, BelosPanel, PanelMap> problem_;
  StopWhen<BelosPanel> test_;
  std::unique_ptr<Iterator> cg_;
  Teuchos::RCP<const BelosPanel> directions_;
  Pause pause_;

  Stop stop_ = Stop::No;
};

}  // namespace Cimmino::detail
