#include "Cimmino/adapters/Belos.hpp"

#include <BelosSolverFactory.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <array>

#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino {
namespace {

using detail::text;

/// Belos's top-level names for parameters of our sublist "Iteration".
constexpr std::array iterationNames{"Convergence Tolerance", "Maximum Iterations", "Block Size"};

/// Names that tune Belos's other methods. They mean nothing here, but an existing list may have them.
constexpr std::array ignoredNames{"Num Blocks",
                                  "Maximum Restarts",
                                  "Orthogonalization",
                                  "Orthogonalization Constant",
                                  "Adaptive Block Size",
                                  "Flexible Gmres",
                                  "Deflation Quorum",
                                  "Num Recycled Blocks",
                                  "Use Single Reduction",
                                  "Assert Positive Definiteness",
                                  "Estimate Condition Number",
                                  "Implicit Residual Scaling",
                                  "Explicit Residual Scaling",
                                  "Explicit Residual Test",
                                  "Show Maximum Residual Norm Only",
                                  "Output Style",
                                  "Timer Label"};

template <class Names>
bool isAmong(const std::string& name, const Names& names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

Teuchos::ParameterList outputDefaults() {
  Teuchos::ParameterList list;
  list.set("Verbosity", static_cast<int>(Belos::Errors), "A sum of Belos::MsgType values.");
  list.set("Transpose", false, "Solve with the transpose of the problem's operator.");
  list.set("Output Frequency", -1, "Iterations between lines of progress; -1 for none.");
  list.set("Output Stream", Teuchos::rcpFromRef(std::cout), "Where the first rank prints.");
  return list;
}

Teuchos::ParameterEntry checkedOutputEntry(const std::string& name, const Teuchos::ParameterEntry& entry) {
  if (entry.isType<Belos::MsgType>()) {
    return Teuchos::ParameterEntry(static_cast<int>(Teuchos::getValue<Belos::MsgType>(entry)));
  }
  if (name == "Transpose") {
    if (entry.isType<bool>()) return entry;
    throw InputError("\"Transpose\" must be a bool");
  }
  const bool stream = name == "Output Stream";
  if (stream ? entry.isType<Teuchos::RCP<std::ostream>>() : entry.isType<int>()) return entry;
  throw InputError(text("\"", name, "\" must be ", stream ? "a Teuchos::RCP<std::ostream>" : "an int"));
}

Teuchos::RCP<const Teuchos::ParameterList> withBelosNames(const Teuchos::ParameterList& own,
                                                          const Teuchos::ParameterList& output) {
  const auto list = Teuchos::rcp(new Teuchos::ParameterList(own));
  list->setParameters(output);
  for (const char* name : iterationNames) {
    list->setEntry(name, own.sublist("Iteration").getEntry(name));
    list->sublist("Iteration").remove(name);
  }
  return list;
}

Solver::Monitor progressPrinter(const Teuchos::RCP<std::ostream>& out, int verbosity, int frequency) {
  if (frequency <= 0 || (verbosity & (Belos::StatusTestDetails | Belos::IterationDetails)) == 0) return {};
  return [=](const Progress& progress) {
    if (progress.iteration > 0 && progress.iteration % frequency == 0) {
      *out << text("Block Cimmino: iteration ", progress.iteration, ": ", progress.value, "\n");
    }
    return true;
  };
}

void printSummary(const Teuchos::RCP<std::ostream>& out, int verbosity, const Result& result,
                  const Statistics& s) {
  const int summary =
      Belos::FinalSummary | Belos::StatusTestDetails | (result.converged() ? 0 : Belos::Warnings);
  if ((verbosity & summary) != 0) {
    *out << text("Block Cimmino: ", result.status, " after ", result.iterations, " iterations on ", s.blocks,
                 " blocks, at ", result.achieved, "\n");
  }
  if ((verbosity & Belos::TimingDetails) != 0) {
    *out << text("Block Cimmino: seconds to scale ", s.scale.seconds, ", partition ", s.partition.seconds,
                 ", factor ", s.factor.seconds, ", iterate ", s.iterate.seconds, "\n");
  }
}

}  // namespace

void registerWithBelos() {
  Belos::Impl::SolverFactoryParent<double, MultiVector, Operator>::registerSolver(
      "BLOCK CIMMINO", Teuchos::rcp(new SolverManager));
}

SolverManager::SolverManager(const Teuchos::RCP<Problem>& problem,
                             const Teuchos::RCP<Teuchos::ParameterList>& parameters)
    : problem_(problem), output_(outputDefaults()), slot_(std::make_unique<detail::SolverSlot>()) {
  SolverManager::setParameters(parameters);
}

SolverManager::~SolverManager() = default;

void SolverManager::setParameters(const Teuchos::RCP<Teuchos::ParameterList>& parameters) {
  if (parameters.is_null()) return;
  Teuchos::ParameterList given, iteration;
  Teuchos::ParameterList output = output_;
  for (auto item = parameters->begin(); item != parameters->end(); ++item) {
    const std::string& name = parameters->name(item);
    const Teuchos::ParameterEntry& entry = parameters->entry(item);
    if (output.isParameter(name)) {
      output.setEntry(name, checkedOutputEntry(name, entry));
    } else if (isAmong(name, iterationNames)) {
      iteration.setEntry(name, entry);
    } else if (!isAmong(name, ignoredNames)) {
      given.setEntry(name, entry);
    }
  }
  detail::checkParameters(given);
  Teuchos::ParameterList own = own_;
  own.setParameters(given).sublist("Iteration").setParameters(iteration);
  slot_->setParameters(own);
  own_ = own;
  output_ = output;
}

void SolverManager::reset(Belos::ResetType type) {
  if ((type & Belos::Problem) != 0 && !problem_.is_null()) problem_->setProblem();
}

const SolverManager::Problem& SolverManager::getProblem() const {
  if (problem_.is_null()) throw InputError("Block Cimmino has no problem yet; call setProblem()");
  return *problem_;
}

Solver& SolverManager::solver() {
  slot_->setOperator(getProblem().getOperator());
  return slot_->solver();
}

Belos::ReturnType SolverManager::solve() {
  return solve(output_.get<bool>("Transpose") ? Teuchos::TRANS : Teuchos::NO_TRANS);
}

Belos::ReturnType SolverManager::solve(Teuchos::ETransp mode) {
  if (getProblem().isLeftPrec() || problem_->isRightPrec()) {
    throw InputError("Block Cimmino cannot use a preconditioner; remove it from the Belos::LinearProblem");
  }
  Solver& cimmino = solver();
  const bool speaks = slot_->matrix()->getComm()->getRank() == 0;
  const int verbosity = speaks ? output_.get<int>("Verbosity") : 0;
  const auto out = output_.get<Teuchos::RCP<std::ostream>>("Output Stream");
  cimmino.setMonitor(progressPrinter(out, verbosity, output_.get<int>("Output Frequency")));

  // The first solve reads the matrix by itself, and then knows its right-hand sides when it plans.
  if (cimmino.statistics().rows > 0) cimmino.compute();
  result_ = cimmino.solve(problem_->getLHS(), problem_->getRHS(), mode);
  achieved_ = result_.achieved;
  printSummary(out, verbosity, result_, cimmino.statistics());
  return result_.converged() ? Belos::Converged : Belos::Unconverged;
}

Teuchos::RCP<const Teuchos::ParameterList> SolverManager::getValidParameters() const {
  return withBelosNames(Solver::validParameters(), outputDefaults());
}

Teuchos::RCP<const Teuchos::ParameterList> SolverManager::getCurrentParameters() const {
  return withBelosNames(slot_->parameters(), output_);
}

Teuchos::RCP<Belos::SolverManager<double, MultiVector, Operator>> SolverManager::clone() const {
  return Teuchos::rcp(new SolverManager);
}

}  // namespace Cimmino
