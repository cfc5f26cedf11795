#include "Cimmino/adapters/Belos.hpp"

#include <BelosSolverFactory.hpp>
#include <BelosStatusTestFactory.hpp>
#include <Ifpack2_Preconditioner.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/adapters/BelosNames.hpp"
#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino {
namespace {

using detail::text;
using Problem = SolverManager::Problem;
using Teuchos::RCP;

/// The problem's matrix, or the assembled approximation of its matrix-free operator.
RCP<const Operator> matrixOf(const Problem& problem) {
  const RCP<const Operator> op = problem.getOperator();
  const RCP<const Operator> given = problem.isRightPrec() ? problem.getRightPrec() : problem.getLeftPrec();
  if (op.is_null() || dynamic_cast<const RowMatrix*>(op.get()) != nullptr) {
    if (given.is_null()) return op;
    throw InputError("Block Cimmino cannot use a preconditioner; remove it from the Belos::LinearProblem");
  }
  const auto* holder = dynamic_cast<const Ifpack2::Preconditioner<double>*>(given.get());
  const RCP<const RowMatrix> matrix =
      holder != nullptr ? holder->getMatrix() : Teuchos::rcp_dynamic_cast<const RowMatrix>(given);
  if (!matrix.is_null() && !(problem.isRightPrec() && problem.isLeftPrec())) return matrix;
  throw InputError(
      "Block Cimmino needs a matrix's entries, but the operator is not a Tpetra::RowMatrix; give an "
      "assembled "
      "approximation of it, or an Ifpack2 preconditioner of one, as the problem's only preconditioner");
}

/// The end of a solve, as Belos's status tests read it.
class Answer : public Belos::Iteration<double, MultiVector, Operator> {
 public:
  Answer(Problem& problem, Teuchos::ETransp mode, int iterations)
      : problem_(problem),
        residual_(Teuchos::rcp(new MultiVector(*problem.getRHS(), Teuchos::Copy))),
        iterations_(iterations) {
    problem.getOperator()->apply(*problem.getLHS(), *residual_, mode, -1, 1);
    std::vector<int> columns(residual_->getNumVectors());
    std::iota(columns.begin(), columns.end(), 0);
    problem.setLSIndex(columns);
  }

  bool passes(SolverManager::StatusTest& test) {
    test.reset();
    return test.checkStatus(this) == Belos::Passed;
  }

  void iterate() override {}
  void initialize() override {}
  bool isInitialized() override { return true; }
  int getNumIters() const override { return iterations_; }
  void resetNumIters(int iterations) override { iterations_ = iterations; }
  RCP<const MultiVector> getNativeResiduals(std::vector<double>* norms) const override {
    if (norms != nullptr) norms->resize(std::max(norms->size(), residual_->getNumVectors()));
    if (norms != nullptr) residual_->norm2(Teuchos::arrayView(norms->data(), getBlockSize()));
    return residual_;
  }
  RCP<MultiVector> getCurrentUpdate() const override { return Teuchos::null; }
  const Problem& getProblem() const override { return problem_; }
  int getBlockSize() const override { return static_cast<int>(residual_->getNumVectors()); }
  void setBlockSize(int /*size*/) override {}

 private:
  const Problem& problem_;
  RCP<MultiVector> residual_;
  int iterations_;
};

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
  for (const std::string& note : result.notes) {
    if ((verbosity & (summary | Belos::Warnings)) != 0) *out << text("Block Cimmino: ", note, "\n");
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
    : problem_(problem), belos_(detail::belosDefaults()), slot_(std::make_unique<detail::SolverSlot>()) {
  SolverManager::setParameters(parameters);
}

SolverManager::~SolverManager() = default;

void SolverManager::setParameters(const Teuchos::RCP<Teuchos::ParameterList>& parameters) {
  if (parameters.is_null()) return;
  Teuchos::ParameterList own = own_, belos = belos_;
  detail::sortBelosList(*parameters, own, belos);
  RCP<StatusTest> test;
  Combination::ComboType type = Combination::SEQ;
  if (parameters->isSublist("User Status Tests") && belos.sublist("User Status Tests").numParams() > 0) {
    const Belos::StatusTestFactory<double, MultiVector, Operator> factory;
    test = factory.buildStatusTests(belos.sublist("User Status Tests"));
    type = factory.stringToComboType(belos.get("User Status Tests Combo Type", "SEQ"));
  }
  slot_->setParameters(own);
  if (!test.is_null()) SolverManager::setUserConvStatusTest(test, type);
  own_ = own;
  belos_ = belos;
}

void SolverManager::setUserConvStatusTest(const RCP<StatusTest>& test, const Combination::ComboType& type) {
  userTest_ = test;
  eitherTestPasses_ = type == Combination::OR;
}

void SolverManager::reset(Belos::ResetType type) {
  if ((type & Belos::Problem) != 0 && !problem_.is_null()) problem_->setProblem();
}

const SolverManager::Problem& SolverManager::getProblem() const {
  if (problem_.is_null()) throw InputError("Block Cimmino has no problem yet; call setProblem()");
  return *problem_;
}

Solver& SolverManager::solver() {
  slot_->setOperator(matrixOf(getProblem()));
  return slot_->solver();
}

Belos::ReturnType SolverManager::solve() {
  return solve(belos_.get<bool>("Transpose") ? Teuchos::TRANS : Teuchos::NO_TRANS);
}

Belos::ReturnType SolverManager::solve(Teuchos::ETransp mode) {
  Solver& cimmino = solver();
  const bool speaks = slot_->matrix()->getComm()->getRank() == 0;
  const auto out = belos_.get<Teuchos::RCP<std::ostream>>("Output Stream");
  const int verbosity = speaks && !out.is_null() ? belos_.get<int>("Verbosity") : 0;
  cimmino.setMonitor(progressPrinter(out, verbosity, belos_.get<int>("Output Frequency")));

  // The first solve reads the matrix by itself, and then knows its right-hand sides when it plans.
  if (cimmino.statistics().rows > 0) cimmino.compute();
  if (problem_->getLHS().is_null() || problem_->getRHS().is_null()) throw InputError("X or B is null");
  detail::Demands demands{
      mode, detail::referenceIn(belos_, static_cast<double>(problem_->getRHS()->getGlobalLength()))};
  if (problem_->getOperator().get() != slot_->matrix().get())
    demands.matrixFree = problem_->getOperator().get();
  solveUnderTests(demands);
  achieved_ = result_.achieved;
  printSummary(out, verbosity, result_, cimmino.statistics());
  return result_.converged() || (eitherTestPasses_ && userTestHasPassed_) ? Belos::Converged
                                                                          : Belos::Unconverged;
}

void SolverManager::solveUnderTests(detail::Demands demands) {
  userTestHasPassed_ = false;
  const bool hasTests = !userTest_.is_null() || !debugTest_.is_null();
  if (hasTests && !problem_->isProblemSet()) problem_->setProblem();
  result_ = slot_->solve(*problem_->getLHS(), *problem_->getRHS(), demands);
  if (!hasTests) return;

  // Each further solve gains two digits, until rounding or the iteration limit stops that.
  const int limit = slot_->parameters().sublist("Iteration").get<int>("Maximum Iterations");
  demands.reference = {false, true, HUGE_VAL, false};
  demands.tolerance = 0.01;
  for (Status further = Status::Converged;;) {
    Answer answer(*problem_, demands.mode, result_.iterations);
    if (!debugTest_.is_null()) answer.passes(*debugTest_);
    userTestHasPassed_ = !userTest_.is_null() && answer.passes(*userTest_);
    problem_->setCurrLS();
    if (userTest_.is_null() || userTestHasPassed_ || eitherTestPasses_ || !result_.converged()) return;
    if (further != Status::Converged) {
      result_.status = further;
      result_.notes.emplace_back(
          "the residual has passed the solver's own test, but not the user's status test");
      return;
    }
    demands.maximumIterations = limit - result_.iterations;
    const Result more = slot_->solve(*problem_->getLHS(), *problem_->getRHS(), demands);
    further = more.converged() && more.worst().relative >= result_.worst().relative ? Status::Stagnated
                                                                                    : more.status;
    result_.achieved *= std::min(1.0, detail::ratio(more.worst().relative, result_.worst().relative));
    result_.iterations += more.iterations;
    result_.residuals = more.residuals;
  }
}

Teuchos::RCP<const Teuchos::ParameterList> SolverManager::getValidParameters() const {
  return detail::joinBelosList(Solver::validParameters(), detail::belosDefaults());
}

Teuchos::RCP<const Teuchos::ParameterList> SolverManager::getCurrentParameters() const {
  return detail::joinBelosList(slot_->parameters(), belos_);
}

Teuchos::RCP<Belos::SolverManager<double, MultiVector, Operator>> SolverManager::clone() const {
  return Teuchos::rcp(new SolverManager);
}

}  // namespace Cimmino
