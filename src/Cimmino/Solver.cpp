#include "Cimmino/Solver.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/core/TpetraMaps.hpp"
#include "Cimmino/pipeline/Parameters.hpp"
#include "Cimmino/pipeline/ProjectionOperator.hpp"

namespace Cimmino {

using detail::Panel;

namespace {

/// The common start of the linear maps from A's range to its domain.
Panel swept(detail::Pipeline& pipeline, const MultiVector& x, const MultiVector& b, int sweeps) {
  pipeline.prepare();
  if (x.getNumVectors() != b.getNumVectors()) {
    throw InputError(detail::text("the input has ", b.getNumVectors(), " columns and the output has ",
                                  x.getNumVectors(), "; they must agree"));
  }
  // Only the lengths: Ifpack2::AdditiveSchwarz passes vectors whose IDs are not its local matrix's.
  const detail::Matrix& a = pipeline.system().matrix();
  if (static_cast<int>(x.getLocalLength()) != a.columns().local() ||
      static_cast<int>(b.getLocalLength()) != a.rows().local()) {
    throw InputError("the input must be on the matrix's range map, and the output on its domain map");
  }
  return sweepScaled(pipeline, b, sweeps);
}

}  // namespace

Solver::Solver(const Teuchos::RCP<const RowMatrix>& matrix, const Teuchos::ParameterList& parameters) {
  if (matrix.is_null()) throw InputError("the matrix is null");
  const detail::Team team = detail::teamOf(*matrix->getComm()).duplicate();
  team.together([&] {
    pipeline_ = std::make_shared<detail::Pipeline>(team, matrix, detail::parseSettings(parameters));
  });
}

Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

void Solver::initialize() {
  pipeline_->call([&] { pipeline_->initialize(); });
}

void Solver::compute() {
  pipeline_->call([&] { pipeline_->compute(); });
}

Result Solver::solve(MultiVector& x, const MultiVector& b) {
  return pipeline_->call([&] { return pipeline_->solve(x, b); });
}

Result Solver::solve(const Teuchos::RCP<MultiVector>& x, const Teuchos::RCP<const MultiVector>& b) {
  return pipeline_->call([&] {
    if (x.is_null() || b.is_null()) throw InputError("X or B is null");
    return pipeline_->solve(*x, *b);
  });
}

void Solver::setMatrix(const Teuchos::RCP<const RowMatrix>& matrix) {
  pipeline_->call([&] {
    if (matrix.is_null()) throw InputError("the matrix is null");
    if (!detail::teamOf(*matrix->getComm()).hasRanksOf(pipeline_->team())) {
      throw InputError("the new matrix is on other ranks; create another solver for it");
    }
  });
  pipeline_->setMatrix(matrix);
}

void Solver::setPartition(const std::vector<int>& blockOfRow) {
  pipeline_->call([&] { pipeline_->setPartition(blockOfRow); });
}

std::vector<int> Solver::partition() {
  return pipeline_->call([&] { return pipeline_->partitioned().partition().blockOfRow; });
}

void Solver::precondition(MultiVector& x, const MultiVector& b, double alpha, double beta) {
  pipeline_->call([&] {
    Panel y = swept(*pipeline_, x, b, pipeline_->settings().sweeps);
    scaleRows(pipeline_->system().scaling().columns.data(), y, y);
    Panel scratch = y.withWidth(y.width());
    combineInto(alpha, y, beta, x, scratch);
  });
}

Teuchos::RCP<const Operator> Solver::projectionOperator() {
  pipeline_->call([&] { pipeline_->prepare(); });
  return makeProjectionOperator(pipeline_);
}

void Solver::projectRightHandSide(MultiVector& xi, const MultiVector& b) {
  pipeline_->call([&] { copyColumns(swept(*pipeline_, xi, b, 0), xi, 0); });
}

void Solver::unscale(MultiVector& y) {
  pipeline_->call([&] {
    pipeline_->prepare();
    pipeline_->system().checkDomainVector(y, "Y");
    Panel panel(static_cast<int>(y.getLocalLength()), static_cast<int>(y.getNumVectors()));
    copyColumns(y, 0, panel);
    scaleRows(pipeline_->system().scaling().columns.data(), panel, panel);
    copyColumns(panel, y, 0);
  });
}

void Solver::setMonitor(Monitor monitor) { pipeline_->log().monitor = std::move(monitor); }

const Statistics& Solver::statistics() const { return pipeline_->log().statistics; }

Teuchos::ParameterList Solver::parameters() const { return toParameterList(pipeline_->settingsUsed()); }

Teuchos::ParameterList Solver::validParameters(const std::string& preset) {
  return toParameterList(detail::parseSettings(Teuchos::ParameterList().set("Preset", preset)));
}

detail::Pipeline& pipelineOf(Solver& solver) { return *solver.pipeline_; }

}  // namespace Cimmino
