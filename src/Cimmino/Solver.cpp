#include "Cimmino/Solver.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/parallel/Team.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/LibraryLock.hpp"

namespace Cimmino {
namespace {

using detail::LibraryLock;

/// Runs `work` as one collective call, while no other thread is inside the library.
template <class Work>
auto call(detail::Dispatcher& state, Work work) {
  const LibraryLock lock;
  return state.call(work);
}

}  // namespace

Solver::Solver(const Teuchos::RCP<const RowMatrix>& matrix, const Teuchos::ParameterList& parameters) {
  if (matrix.is_null()) throw InputError("the matrix is null");
  const LibraryLock lock;
  const detail::Team team = detail::privateTeam(detail::teamOf(*matrix->getComm()));
  team.together([&] { state_ = detail::makeSharedUnderLock<detail::Dispatcher>(team, matrix, parameters); });
}

Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

void Solver::initialize() {
  call(*state_, [&] { state_->initialize(); });
}

void Solver::compute() {
  call(*state_, [&] { state_->compute(); });
}

Result Solver::solve(MultiVector& x, const MultiVector& b) { return solve(x, b, Teuchos::NO_TRANS); }

Result Solver::solve(const Teuchos::RCP<MultiVector>& x, const Teuchos::RCP<const MultiVector>& b) {
  return solve(x, b, Teuchos::NO_TRANS);
}

Result Solver::solve(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode) {
  return call(*state_, [&] { return state_->solve(x, b, mode); });
}

Result Solver::solve(const Teuchos::RCP<MultiVector>& x, const Teuchos::RCP<const MultiVector>& b,
                     Teuchos::ETransp mode) {
  return call(*state_, [&] {
    if (x.is_null() || b.is_null()) throw InputError("X or B is null");
    return state_->solve(*x, *b, mode);
  });
}

void Solver::setMatrix(const Teuchos::RCP<const RowMatrix>& matrix) {
  const LibraryLock lock;
  call(*state_, [&] {
    if (matrix.is_null()) throw InputError("the matrix is null");
    if (!detail::teamOf(*matrix->getComm()).hasRanksOf(state_->context().team)) {
      throw InputError("the new matrix is on other ranks; create another solver for it");
    }
  });
  state_->setMatrix(matrix);
}

void Solver::setParameters(const Teuchos::ParameterList& parameters) {
  call(*state_, [&] { state_->setParameters(parameters); });
}

void Solver::setStructure(const Structure& structure) {
  call(*state_, [&] { state_->setStructure(structure); });
}

void Solver::setPartition(const std::vector<int>& blockOfRow) {
  call(*state_, [&] { state_->setPartition(blockOfRow); });
}

std::vector<int> Solver::partition() {
  return call(*state_, [&] { return state_->pipeline().partitioned().partition().blockOfRow; });
}

void Solver::precondition(MultiVector& x, const MultiVector& b, double alpha, double beta) {
  precondition(x, b, Teuchos::NO_TRANS, alpha, beta);
}

void Solver::precondition(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode, double alpha,
                          double beta) {
  call(*state_, [&] { state_->precondition(x, b, mode, alpha, beta); });
}

Teuchos::RCP<const Operator> Solver::projectionOperator() {
  const Operator* h = call(*state_, [&] { return &state_->linearPipeline().h(); });
  // It is a part of the state, which the pointer so keeps alive.
  return Teuchos::rcpWithEmbeddedObj(h, state_, false);
}

void Solver::projectRightHandSide(MultiVector& xi, const MultiVector& b) {
  call(*state_, [&] { state_->projectRightHandSide(xi, b); });
}

void Solver::unscale(MultiVector& y) {
  call(*state_, [&] { state_->unscale(y); });
}

void Solver::setMonitor(Monitor monitor) {
  const LibraryLock lock;
  state_->context().log.monitor = std::move(monitor);
}

const Statistics& Solver::statistics() const { return state_->context().log.statistics; }

Teuchos::ParameterList Solver::parameters() const {
  const LibraryLock lock;
  return toParameterList(state_->optionsUsed());
}

Teuchos::ParameterList Solver::validParameters(const std::string& preset) {
  const LibraryLock lock;
  return toParameterList(detail::parseOptions(Teuchos::ParameterList().set("Preset", preset)));
}

detail::Dispatcher& dispatcherOf(Solver& solver) { return *solver.state_; }

}  // namespace Cimmino
