#include "Cimmino/pipeline/WeightedFit.hpp"

#include "Cimmino/linalg/TpetraBridge.hpp"

namespace Cimmino::detail {
namespace {

/// Calls `visit(equation, value)` for the nonzeros of a column of A, which is a row of the scaled matrix but
/// for that row's last entry.
template <class Visit>
void forColumn(const Csr& b, int unknown, Visit visit) {
  for (std::size_t k = b.start[unknown]; k + 1 < b.start[unknown + 1]; ++k) {
    if (b.value[k] != 0) visit(b.index[k], b.value[k]);
  }
}

/// An equation's weight is its largest entry, once each column has been divided by its geometric mean. Unlike
/// the column's norm, that mean does not follow the heavy rows. No weight is below `least`.
WeightedFit::Balance balanceOf(const ScaledSystem& system, double least) {
  const Csr& b = system.matrix().local();
  WeightedFit::Balance balance{std::vector<double>(system.matrix().localColumns(), least), {}};
  std::vector<double>& weights = balance.weights;
  for (int i = 0; i < b.rows(); ++i) {
    double logs = 0;
    int entries = 0;
    forColumn(b, i, [&](int /*equation*/, double value) { logs += std::log(std::abs(value)), ++entries; });
    const double mean = std::exp(logs / std::max(1, entries));
    forColumn(b, i, [&](int c, double value) { weights[c] = std::max(weights[c], std::abs(value) / mean); });
  }
  system.matrix().combineGhosts(weights, larger);
  std::replace(weights.begin(), weights.end(), 0.0, 1.0);
  for (int i = 0; i < b.rows(); ++i) {
    double length = 0;
    forColumn(b, i, [&](int c, double value) { length = std::hypot(length, value / weights[c]); });
    balance.columns.push_back(length > 0 ? system.scaling().rows[i] / length : 0);
  }
  return balance;
}

/// Its rows and columns are laid out as the columns of the scaled matrix are.
Matrix squareSystem(const ScaledSystem& system, const WeightedFit::Balance& balance, double lightWeight) {
  const Matrix& b = system.matrix();
  const Layout& layout = b.columns();
  const int equations = layout.local() - b.rows().local();
  std::vector<std::vector<Entry>> outgoing(b.team().size());
  std::vector<Entry>& mine = outgoing[b.team().rank()];
  for (int c = 0; c < equations; ++c)
    mine.push_back({layout.first() + c, layout.first() + c, std::pow(lightWeight / balance.weights[c], 2)});
  for (int i = 0; i < b.rows().local(); ++i) {
    const Id unknown = layout.first() + equations + i;
    if (balance.columns[i] == 0) mine.push_back({unknown, unknown, 1});
    forColumn(b.local(), i, [&](int c, double value) {
      const double entry = value / balance.weights[c] * (balance.columns[i] / system.scaling().rows[i]);
      mine.push_back({unknown, b.columnId(c), entry});
      outgoing[layout.ownerOf(b.columnId(c))].push_back({b.columnId(c), unknown, entry});
    });
  }
  return Matrix::fromEntries(layout, layout, b.team().route(std::move(outgoing)).items);
}

SolverOptions optionsOfSquareSystem(const Context& context, const Pipeline& fit) {
  SolverOptions options = context.options;
  options.leastSquares = false;
  options.damping = 0;
  options.partition.pairs = false;
  if (options.partition.method == PartitionMethod::User) options.partition.method = PartitionMethod::Rip;
  // The fit's own blocks stay, and the square matrix takes about as much again.
  if (options.memoryBudget > 0)
    options.memoryBudget =
        std::max(1e-3, options.memoryBudget - 2 * context.team.max(fit.setUp().megabytes()));
  return options;
}

}  // namespace

std::unique_ptr<WeightedFit> WeightedFit::ifNeeded(Context& context, const Pipeline& fit, const Panel& weak) {
  const ScaledSystem& system = fit.system();
  const Team& team = context.team;
  Panel image(system.matrix().columns().local() - weak.rows(), 1);
  system.judged().multiply(weak, image);
  const double asGiven =
      ratio(columnNorms(team, image)[0].two, scaledLength(team, weak, system.scaling().rows));
  if (asGiven > 1e-3) return nullptr;

  const Balance balance = balanceOf(system, 0);
  const double length = scaledLength(team, image, balance.weights);
  const double balanced = ratio(length, scaledLength(team, weak, balance.columns));
  if (!(balanced > std::max(100 * asGiven, 1e-6))) return nullptr;

  // The rows that see the weak direction are the light ones. Their weight becomes the unit.
  double meanLog = 0;
  for (int c = 0; c < image.rows(); ++c)
    meanLog += std::pow(image(c, 0) / balance.weights[c] / length, 2) * std::log(balance.weights[c]);
  const double lightWeight = std::exp(team.sum(meanLog));
  return std::make_unique<WeightedFit>(context, fit, balanceOf(system, lightWeight), lightWeight);
}

WeightedFit::WeightedFit(Context& context, const Pipeline& fit, Balance balance, double lightWeight)
    : outer_(context),
      balance_(std::move(balance)),
      equations_(fit.system().matrix().columns().local() - count(balance_.columns)),
      earlierPlans_(context.log.statistics.plans),
      context_(context.team, asRowMatrix(squareSystem(fit.system(), balance_, lightWeight)),
               optionsOfSquareSystem(context, fit)),
      pipeline_(context_, {}) {
  earlierPlans_.back().outcome = "would lose the light rows beside the heavy ones";
  context_.log.monitor = [this](const Progress& now) { return now.iteration == 0 || outer_.log.report(now); };
}

Panel WeightedFit::extended(const Panel& b) const {
  Panel g(equations_ + count(balance_.columns), 1);
  std::copy_n(b.row(0), equations_, g.row(0));
  return g;
}

void WeightedFit::extractUnknowns(const Panel& u, Panel& x) const {
  for (int i = 0; i < x.rows(); ++i) {
    if (balance_.columns[i] > 0) x(i, 0) = u(equations_ + i, 0) * balance_.columns[i];
  }
}

Result WeightedFit::solve(Panel& x, const Panel& b, Findings& findings) {
  context_.options.iteration = outer_.options.iteration;
  context_.log.stopRequested = outer_.log.stopRequested;
  Panel g = extended(b);
  for (int c = 0; c < equations_; ++c) g(c, 0) /= balance_.weights[c];
  Panel u = g.withWidth(1);
  for (int i = 0; i < x.rows(); ++i)
    u(equations_ + i, 0) = balance_.columns[i] > 0 ? x(i, 0) / balance_.columns[i] : 0;

  Result result;
  Findings ofSquare;
  outer_.log.during(Phase::Factor, [&] { pipeline_.chunkWidth(1); });
  outer_.log.during(Phase::Iterate, [&] { result = pipeline_.solve(u, g, ofSquare); });
  extractUnknowns(u, x);
  findings = ofSquare;
  findings.goal = Goal::LeastSquares;
  findings.dependentRow.clear();
  auto& plans = outer_.log.statistics.plans = earlierPlans_;
  plans.insert(plans.end(), context_.log.statistics.plans.begin(), context_.log.statistics.plans.end());

  // Redundant heavy rows leave only the multipliers undetermined, so a step of refinement judges x better
  // than the condition of the whole system does.
  const Traits traits = pipeline_.inverse().traits();
  if (result.converged() && result.residuals[0].errorEstimate > doubtfulError && traits.isDirect) {
    Panel change = x.withWidth(1);
    extractUnknowns(pipeline_.applyMap(pipeline_.system().judged().residual(u, g)), change);
    constexpr double margin = 10;
    axpby(0, change, margin, change);
    recordMeasuredErrors(context_.team, x, change, traits.isExact, result);
  }
  return result;
}

FittingMaps WeightedFit::maps(const Layout& unknowns, const PanelMap& multiply) {
  const PanelMap balanced = [this, multiply](const Panel& x, Panel& y) {
    multiply(x, y);
    for (int c = 0; c < equations_; ++c) y(c, 0) /= balance_.weights[c];
  };
  const auto fit = [this](const Panel& b, double tolerance, Panel& x) {
    extractUnknowns(pipeline_.fitRoughly(extended(b), tolerance), x);
  };
  return {unknowns, balance_.columns, equations_, balanced, fit};
}

}  // namespace Cimmino::detail
