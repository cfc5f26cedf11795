#pragma once

// Belos 13.2's iteration header does not include the first.
// clang-format off
#include <BelosSolverManager.hpp>
#include <BelosBlockCGIter.hpp>
// clang-format on

#include "Cimmino/iteration/BelosPanelList.hpp"
#include "Cimmino/iteration/CorrectionCycle.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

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

}  // namespace Cimmino::detail
