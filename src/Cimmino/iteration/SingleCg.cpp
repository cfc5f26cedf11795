#include "Cimmino/iteration/SingleCg.hpp"

#include "Cimmino/iteration/BelosPanelList.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

// Belos 13.2's iteration headers need those above.
#include <BelosCGIter.hpp>

namespace Cimmino::detail {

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

}  // namespace Cimmino::detail
