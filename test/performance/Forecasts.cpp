// Sets the forecasts that follow from platform/Rates.hpp beside measured times.

#include "Forecasts.hpp"

#include "Cimmino/graph/LongLinks.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// The least of so many times, in units of work.
template <class Work>
double workOf(const Work& work, int repeats = 1) {
  double least = HUGE_VAL;
  for (int k = 0; k < repeats; ++k) {
    const double start = MPI_Wtime();
    work();
    least = std::min(least, MPI_Wtime() - start);
  }
  return least / rates::secondsPerUnit;
}

void measureEngine(const Matrix& b, const Facts& facts, FactorOptions options, Json& ratios) {
  options.solves = 11;
  const InversePointer inverse = factored({options})(b);
  Forecast size;
  double setUp = workOf([&] { size = inverse->analyze(); });
  if (size.flops > (options.solver == "KLU2" ? 2e9 : 3e11)) return;
  Verdict verdict;
  setUp += workOf([&] { verdict = inverse->factor(HUGE_VAL, false); });
  if (verdict.kind != Verdict::Sound || verdict.revised->entries != size.entries) return;
  const auto solveWith = [&](int width) {
    Panel r(b.rows().local(), width), z = r.copy();
    r.fill(1);
    inverse->reserve(width);
    return workOf([&] { inverse->solve(r, z); }, 5);
  };

  std::string name = size.solver;
  const EngineWork work = name == "KLU2" ? kluWork(facts.rows, size.entries, size.flops)
                          : name == "MUMPS"
                              ? mumpsWork(facts.rows, size.entries, size.flops, options.precision)
                              : supernodalWork(facts.rows, size.entries, size.flops);
  if (options.isLight()) name += " in single precision";
  const double solve = solveWith(1);
  ratios[name + ", set-up"] = setUp / (rates::wholeAnalysis(facts.entries, facts.rows) + work.total(0));
  ratios[name + ", solve"] = solve / work.solve;
  ratios[name + ", further column"] = (solveWith(8) / solve - 1) / 7 / work.furtherColumn;
}

void measureSteps(const Matrix& b, const Facts& facts, Json& ratios) {
  const auto note = [&](const char* name, const rates::Linear& rate, const auto& work) {
    ratios[name] = workOf(work) / rate(facts.entries, facts.rows);
  };
  const bool aligned = facts.isAligned();
  note("Long link test", rates::longLinkTest, [&] { countLongWeakLinks(b, aligned, false, 1); });
  note("Subsystem search", rates::subsystemSearch, [&] { findSubsystems(b, {}); });
  if (facts.hasLongWeakLinks())
    return note("Forecast of the fill with long links", rates::fillForecastWithLongLinks,
                [&] { MatrixLevels(b, aligned); });
  const SerialGraph graph = graphOf(viewOf(b.local()));
  note("Minimum degree", rates::minimumDegree, [&] { minimumDegreeOrder(graph); });
  note("Dissection", rates::dissection, [&] { dissectionOrder(b.team(), graph); });
  for (const FactorOptions& options :
       {FactorOptions{"KLU2"}, {"MUMPS"}, {"Supernodal"}, {"Auto", Precision::Single}})
    measureEngine(b, facts, options, ratios);
}

}  // namespace

Json compareForecasts(const TestSystem& system, const Teuchos::ParameterList& list, bool ofSteps) {
  Solver solver(system.a, list);
  Dispatcher& dispatcher = dispatcherOf(solver);
  Pipeline& pipeline = dispatcher.pipeline();
  Json ratios = Json::object();
  if (ofSteps) {
    dispatcher.forecastSeconds(1);  // This scales the matrix.
    measureSteps(pipeline.system().matrix(), pipeline.setUp().facts(), ratios);
    return {{"converged", true}, {"ratios", ratios}};
  }
  const Result result = solver.solve(system.x, system.b);
  // A fresh planner gives the forecast as it was before any analysis.
  const Use use;
  Planner planner(allStrategies(), dispatcher.context().options, pipeline.setUp().facts(), use);
  planner.start();
  Cost cost = planner.plan().cost;
  // One block may be ordered at once. Its first offer is then only a lower bound, and the analysis is the
  // forecast.
  const Facts& facts = pipeline.setUp().facts();
  const Plan& analyzed = pipeline.setUp().planner().plan();
  if (analyzed.hasFactors && analyzed.split == Plan::Whole && analyzed.cost.iteration > cost.iteration) {
    cost.setUp = analyzed.cost.setUp + rates::wholeAnalysis(facts.entries, facts.rows);
    cost.iteration = analyzed.cost.iteration;
  }
  const Statistics& s = solver.statistics();
  const std::string name = s.plans[0].method + " (" + s.plans[0].form + ")";
  if (s.plans.size() == 1) {
    ratios[name + ", set-up"] = (s.partition.seconds + s.factor.seconds) / rates::secondsPerUnit / cost.setUp;
    ratios[name + ", iteration"] =
        s.iterate.seconds / result.iterations / rates::secondsPerUnit / cost.iteration;
  }
  return {{"converged", true}, {"ratios", ratios}};
}

}  // namespace Cimmino::detail
