#include "Cimmino/ComplexSolver.hpp"

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino {

namespace {

using detail::Panel;

bool sameIds(const Map& a, const Map& b) {
  bool same = detail::localSize(a) == detail::localSize(b);
  for (int i = 0; same && i < detail::localSize(a); ++i)
    same = a.getGlobalElement(i) == b.getGlobalElement(i);
  return same;
}

Teuchos::RCP<const RowMatrix> realFormOf(const Teuchos::RCP<const RowMatrix>& real,
                                         const Teuchos::RCP<const RowMatrix>& imaginary) {
  if (real.is_null() || imaginary.is_null()) throw InputError("the matrix's real or imaginary part is null");
  const detail::Team team = detail::teamOf(*real->getComm()).duplicate();
  const Teuchos::RCP<const RowMatrix> form = team.together([&] {
    const detail::Matrix a = fromTpetra(team, *real);
    const detail::Matrix b = fromTpetra(team, *imaginary);
    if (!sameIds(*real->getDomainMap(), *imaginary->getDomainMap()) ||
        !sameIds(*real->getRangeMap(), *imaginary->getRangeMap())) {
      throw InputError(
          "the matrix's real and imaginary parts must have the same domain map and the same range map");
    }
    return Teuchos::RCP<const RowMatrix>(
        toTpetra(realForm(a, b), 2 * static_cast<int>(real->getRangeMap()->getIndexBase())));
  });
  // Its maps borrow the team's communicator.
  return Teuchos::rcpWithEmbeddedObjPostDestroy(
      form.get(), std::make_shared<std::pair<detail::Team, Teuchos::RCP<const RowMatrix>>>(team, form),
      false);
}

MultiVector interleaved(const Teuchos::RCP<const Map>& doubled, const Map& map, const MultiVector& real,
                        const MultiVector& imaginary) {
  if (!sameIds(*real.getMap(), map) || !sameIds(*imaginary.getMap(), map) ||
      real.getNumVectors() != imaginary.getNumVectors()) {
    throw InputError(
        "the two parts of X, or of B, are not on the matrix's map, or have different numbers of columns");
  }
  return multiVectorOf(realForm(detail::panelOf(real), detail::panelOf(imaginary)), doubled);
}

}  // namespace

ComplexSolver::ComplexSolver(const Teuchos::RCP<const RowMatrix>& real,
                             const Teuchos::RCP<const RowMatrix>& imaginary,
                             const Teuchos::ParameterList& parameters)
    : real_(real), solver_(realFormOf(real, imaginary), parameters) {
  dispatcherOf(solver_).setComplex();
}

void ComplexSolver::setMatrix(const Teuchos::RCP<const RowMatrix>& real,
                              const Teuchos::RCP<const RowMatrix>& imaginary) {
  solver_.setMatrix(realFormOf(real, imaginary));
  real_ = real;
}

Result ComplexSolver::solve(MultiVector& xReal, MultiVector& xImaginary, const MultiVector& bReal,
                            const MultiVector& bImaginary, Teuchos::ETransp mode) {
  detail::Dispatcher& state = dispatcherOf(solver_);
  return state.call([&] {
    const RowMatrix& form = *state.context().matrix;
    const auto on = [&](bool domain, const MultiVector& real, const MultiVector& imaginary) {
      return interleaved(domain ? form.getDomainMap() : form.getRangeMap(),
                         domain ? *real_->getDomainMap() : *real_->getRangeMap(), real, imaginary);
    };
    MultiVector x = on(mode == Teuchos::NO_TRANS, xReal, xImaginary);
    Result result = state.solve(x, on(mode != Teuchos::NO_TRANS, bReal, bImaginary), mode);
    const Panel both = detail::panelOf(x);
    copyColumns(partOf(both, 0), xReal, 0);
    copyColumns(partOf(both, 1), xImaginary, 0);
    return result;
  });
}

}  // namespace Cimmino
