#include "Cimmino/adapters/Ifpack2.hpp"

#include <Teuchos_TimeMonitor.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino {

using detail::text;

void Preconditioner::Usage::record(const char* name, const std::function<void()>& work) {
  const Teuchos::TimeMonitor timer(
      *Teuchos::TimeMonitor::getNewCounter(text("Cimmino::Preconditioner::", name)));
  const double start = Teuchos::Time::wallTime();
  work();
  seconds += Teuchos::Time::wallTime() - start;
  ++calls;
}

Preconditioner::Preconditioner(const Teuchos::RCP<const RowMatrix>& matrix)
    : slot_(std::make_unique<detail::SolverSlot>()) {
  slot_->setOperator(matrix);
}

Preconditioner::~Preconditioner() = default;

void Preconditioner::setParameters(const Teuchos::ParameterList& parameters) {
  slot_->setParameters(parameters);
  computed_ = computed_ && slot_->isCurrent();
}

void Preconditioner::setMatrix(const Teuchos::RCP<const RowMatrix>& matrix) {
  if (matrix.get() == slot_->matrix().get()) return;
  slot_->setOperator(matrix);
  initialized_ = computed_ = false;
}

void Preconditioner::initialize() {
  initializing_.record("initialize", [&] {
    initialized_ = computed_ = false;
    slot_->dropSolver();
    slot_->solver();
    initialized_ = true;
  });
}

void Preconditioner::compute() {
  if (!initialized_) initialize();
  computing_.record("compute", [&] {
    computed_ = false;
    slot_->computePreconditioner();
    computed_ = true;
  });
}

void Preconditioner::apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
                           double beta) const {
  if (!computed_) throw InputError("Cimmino::Preconditioner::apply needs compute() first");
  applying_.record("apply", [&] { slot_->solver().precondition(y, x, mode, alpha, beta); });
}

const RowMatrix& Preconditioner::matrix() const {
  if (slot_->matrix().is_null()) {
    throw InputError("Cimmino::Preconditioner has no matrix yet; call setMatrix()");
  }
  return *slot_->matrix();
}

Teuchos::RCP<const RowMatrix> Preconditioner::getMatrix() const { return slot_->matrix(); }

// It stands for the inverse, and so maps the matrix's range to its domain.
Teuchos::RCP<const Map> Preconditioner::getDomainMap() const { return matrix().getRangeMap(); }
Teuchos::RCP<const Map> Preconditioner::getRangeMap() const { return matrix().getDomainMap(); }

std::string Preconditioner::description() const {
  return text(
      std::boolalpha, "\"Cimmino::Preconditioner\": {Initialized: ", initialized_, ", Computed: ", computed_,
      computed_ ? text(", Rows: ", slot_->solver().statistics().rows,
                       ", Blocks: ", slot_->solver().statistics().blocks, ", Plan: ", slot_->planInWords())
                : "",
      "}");
}

void Preconditioner::describe(Teuchos::FancyOStream& out, Teuchos::EVerbosityLevel level) const {
  if (level == Teuchos::VERB_NONE || (!slot_->matrix().is_null() && matrix().getComm()->getRank() != 0)) {
    return;
  }
  out << description() << "\n";
  if (level == Teuchos::VERB_DEFAULT || level == Teuchos::VERB_LOW) return;
  const Teuchos::OSTab indent(out);
  for (const auto& [name, usage] :
       {std::pair{"initialize", initializing_}, {"compute", computing_}, {"apply", applying_}}) {
    out << text(name, ": {Calls: ", usage.calls, ", Seconds: ", usage.seconds, "}\n");
  }
  (computed_ ? slot_->solver().parameters() : slot_->parameters()).print(out, 0, false, false);
}

}  // namespace Cimmino
