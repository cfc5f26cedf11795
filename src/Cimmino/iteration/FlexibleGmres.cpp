#include "Cimmino/iteration/BelosPanelList.hpp"
#include "Cimmino/iteration/IterationMethod.hpp"

// Belos 13.2's iteration headers need those above.
#include <BelosBlockFGmresIter.hpp>

namespace Cimmino::detail {
namespace {

/// Modified Gram-Schmidt. A vector with nothing left stays zero, as the solution is then exact.
class KrylovBasis : public BareOrthoManager<PanelList> {
  int projectAndNormalizeWithMxImpl(PanelList& v, Teuchos::RCP<PanelList>, Coefficients c,
                                    Teuchos::RCP<SmallMatrix> length, Bases bases) const override {
    const PanelList& basis = *bases[0];
    for (int k = 0; k < basis.size(); ++k) {
      (*c[0])(k, 0) = basis.dot(k, v[0]);
      axpby(-(*c[0])(k, 0), basis[k], 1, v[0]);
    }
    (*length)(0, 0) = std::sqrt(v.dot(0, v[0]));
    if ((*length)(0, 0) > 0) axpby(0, v[0], 1 / (*length)(0, 0), v[0]);
    return 1;
  }
};

/// A step of iterative refinement, `x += Dc M f`. With an exact inverse the first nearly always passes, and
/// it needs a third of the vectors that a cycle holds.
bool stepWithoutCycle(const MethodParts& parts, SolveState& state) {
  if (!parts.inverse.traits().isExact || !parts.system.isInPlace()) return false;
  const StoppingCriterion::Iterate& start = state.current();
  parts.inverse.reserve(start.f.width());
  Panel step = parts.system.columnPanel(start.f.width());
  parts.inverse.solve(start.f, step);
  const double length = columnNorms(parts.system.team(), step)[0].two;
  const double before = start.columns[0].f.two;
  scaleRows(state.criterion().scaling().columns.data(), step, step);
  axpby(1, start.x, 1, step);
  state.advanceTo(std::move(step));
  const double amplification = ratio(length, before + state.current().columns[0].f.two);
  if (std::isfinite(amplification)) state.amplification = std::max(state.amplification, amplification);
  if (!state.isAtRounding()) state.returnToBest();
  state.recordIteration(state.result.achieved);
  state.throwIfFailed();
  return true;
}

/// All of a cycle's columns form one long vector, and share a polynomial. With a good inverse that costs no
/// more steps than each would need, and dependent columns do no harm.
Stop runFlexibleGmres(const MethodParts& parts, CorrectionCycle& cycle, int /*width*/,
                      std::uint64_t /*seed*/) {
  const DistributedBlocks& system = parts.system;
  const double spareVectors = system.team().min(parts.recipe.spareMegabytes * megabyte /
                                                (sizeof(double) * (1 + system.localColumns())));
  parts.inverse.reserve(cycle.width());
  const PanelMap product = [&](const Panel& z, Panel& v) {
    v = system.rowPanel(z.width());
    system.product(z, v, true);
  };
  const PanelMap inverse = [&](const Panel& v, Panel& z) {
    z = system.columnPanel(v.width());
    parts.inverse.apply(v, z);
    parts.inverse.throwIfFailed();
  };
  const std::ptrdiff_t length = system.size() * cycle.width();
  PanelList x{system.team(), length, nullptr, {lent(cycle.correction())}};
  PanelList r{x.team, length, nullptr, {std::make_shared<Panel>(cycle.rightHandSide().copy())}};
  Belos::GmresIterationState<double, PanelList> start;
  const auto norm = Teuchos::rcp(new SmallMatrix(1, 1));
  (*norm)(0, 0) = std::sqrt(r.dot(0, r[0]));
  axpby(0, r[0], 1 / (*norm)(0, 0), r[0]);
  start.V = Teuchos::rcpFromRef(r);
  start.z = norm;

  Belos::LinearProblem<double, PanelList, PanelMap> problem(Teuchos::rcpFromRef(product),
                                                            Teuchos::rcpFromRef(x), Teuchos::rcpFromRef(r));
  problem.setRightPrec(Teuchos::rcpFromRef(inverse));
  setFromZero(problem, r, 1);

  std::optional<Belos::BlockFGmresIter<double, PanelList, PanelMap>> gmres;
  Stop stop = Stop::No;
  StopWhen<PanelList> test([&] {
    cycle.correction().assign((*gmres->getCurrentUpdate())[0]);
    stop = cycle.observe();
    std::vector<double> expected(1);
    gmres->getNativeResiduals(&expected);
    if (stop == Stop::No && expected[0] < cycle.trueNorm() / 3) stop = Stop::Spent;
    return stop != Stop::No;
  });
  // Each step keeps two vectors, which are made as they are needed. A long basis gets a quarter of the spare
  // memory, and a short one all that the cycle leaves.
  constexpr double ofCycle = 24, fewest = 4, usual = 20, most = 60;
  const double steps = spareVectors / (2 * cycle.width());
  const auto longestBasis = static_cast<std::ptrdiff_t>(
      std::clamp(steps / 4, std::clamp(steps - ofCycle / 2, fewest, usual), most));
  Teuchos::ParameterList list;
  list.set("Num Blocks", static_cast<int>(std::min(longestBasis, length)));
  gmres.emplace(Teuchos::rcpFromRef(problem), Teuchos::null, Teuchos::rcpFromRef(test),
                Teuchos::rcp(new KrylovBasis), list);
  gmres->initializeGmres(start);
  gmres->iterate();
  return stop == Stop::No ? Stop::Spent : stop;
}

}  // namespace

const NamedMethod flexibleGmresMethod{"Flexible GMRES", runFlexibleGmres, stepWithoutCycle};

}  // namespace Cimmino::detail
