#pragma once

// Belos 13.2's iteration header does not include the first.
// clang-format off
#include <BelosSolverManager.hpp>
#include <BelosBlockCGIter.hpp>
// clang-format on

#include "Cimmino/iteration/BelosTraits.hpp"
#include "Cimmino/iteration/Cycle.hpp"

namespace Cimmino::detail {

/// Belos's block CG at work on a cycle, from its present correction. It can pause, and go on later.
///
/// Belos solves `H Y = Q` for an orthonormal Q, and the cycle's right-hand sides are `Q C`. Dependent
/// right-hand sides so become independent ones, and only `Y C` decides convergence.
class BelosCg : private Belos::StatusTest<double, BelosPanel, PanelMap> {
 public:
  /// Asked after each iteration that does not end the cycle. Must answer alike on all ranks.
  using Pause = std::function<bool(int iterations)>;

  /// Keeps references. `precondition` may be empty.
  BelosCg(Cycle& cycle, BelosPanel& q, Dense combination, const PanelMap& h, const PanelMap& precondition)
      : cycle_(cycle),
        y_(q.pool),
        combination_(std::move(combination)),
        recurrence_(cycle.correction().copy()),
        settled_(recurrence_.copy()),
        problem_(Teuchos::rcpFromRef(h), Teuchos::rcpFromRef(y_), Teuchos::rcpFromRef(q)) {
    y_.panel.fill(0);
    problem_.setLabel("Cimmino: Belos");
    if (precondition) problem_.setLeftPrec(Teuchos::rcpFromRef(precondition));
    // Given these, Belos applies no operator to the zero guess.
    problem_.setInitResVec(Teuchos::rcpFromRef(q));
    problem_.setInitPrecResVec(Teuchos::rcpFromRef(y_));
    problem_.setProblem();
    std::vector<int> all(q.panel.width());
    std::iota(all.begin(), all.end(), 0);
    problem_.setLSIndex(all);

    Teuchos::ParameterList list;
    list.set("Block Size", q.panel.width());
    cg_ =
        std::make_unique<Iterator>(Teuchos::rcpFromRef(problem_), Teuchos::null,
                                   Teuchos::rcpFromRef<Test>(*this), Teuchos::rcp(new DirectionBasis), list);
    start_.R = Teuchos::rcpFromRef(q);
  }

  /// Iterates until the cycle ends, or with `Stop::No` until it is told to pause.
  Stop run(Pause pause) {
    pause_ = std::move(pause);
    paused_ = false;
    team().checkpoint();
    const Team::Unchecked innerLoop(team());
    try {
      if (!cg_->isInitialized()) cg_->initializeCG(start_);
      cg_->iterate();
    } catch (const Belos::BelosError&) {
      // Reduced values decide this, so every rank is here. The last step may still have been the final one.
      checkStatus(cg_.get());
      if (stop_ == Stop::No) stop_ = Stop::Failed;
    }
    return stop_;
  }

  /// While paused: the residual of the cycle's columns, and the last directions P with `H P`.
  const Panel& residual() const { return recurrence_; }
  const Panel& lastDirections() const { return directions_->panel; }
  const Panel& lastImages() const { return cg_->getState().AP->panel; }

 private:
  using Test = Belos::StatusTest<double, BelosPanel, PanelMap>;
  using Iterator = Belos::BlockCGIter<double, BelosPanel, PanelMap>;

  const Team& team() const { return y_.pool.system().team(); }

  Belos::StatusType checkStatus(Belos::Iteration<double, BelosPanel, PanelMap>* /*cg*/) override {
    if (cg_->getNumIters() > seen_) {
      seen_ = cg_->getNumIters();
      // Belos shows its residual block as constant, but keeps nothing else that depends on its basis.
      Panel& r = Teuchos::rcp_const_cast<BelosPanel>(cg_->getNativeResiduals(nullptr))->panel;
      cycle_.correction().assign(settled_);
      addProduct(y_.panel, combination_, cycle_.correction());
      setProduct(r, combination_, recurrence_);
      stop_ = cycle_.observe(recurrence_);
      if (stop_ == Stop::No && r.width() > 1) rebase(r);
      paused_ = stop_ == Stop::No && pause_(seen_);
    }
    if (!paused_) directions_ = cg_->getState().P;
    return getStatus();
  }
  Belos::StatusType getStatus() const override {
    return stop_ == Stop::No && !paused_ ? Belos::Failed : Belos::Passed;
  }
  void reset() override { stop_ = Stop::No; }
  void print(std::ostream& out, int /*indent*/) const override {
    out << "Cimmino's test of the true residual\n";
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

  Cycle& cycle_;
  BelosPanel y_;
  Dense combination_;
  Panel recurrence_;
  Panel settled_;  ///< The correction up to the last change of basis.
  Belos::LinearProblem<double, BelosPanel, PanelMap> problem_;
  Belos::CGIterationState<double, BelosPanel> start_;
  std::unique_ptr<Iterator> cg_;
  Teuchos::RCP<const BelosPanel> directions_;
  Pause pause_;
  int seen_ = 0;
  bool paused_ = false;
  Stop stop_ = Stop::No;
};

}  // namespace Cimmino::detail
