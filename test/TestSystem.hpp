#pragma once

// What the regression runner and the benchmark share: a system with a known right-hand side, and a residual
// that owes nothing to the solver.

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"

namespace Cimmino::detail {

/// `x = 0` and `b = A * ones`, or the b of a file, for a real matrix file or a generated problem.
struct TestSystem {
  TestSystem(const Team& team, const std::string& name, const std::string& rightHandSide = "") {
    team.together([&] {
      const MatrixFile file =
          isGalleryName(name) ? generate(team, name) : readMatrix(team, opening(name), false);
      a = toTpetra(file.matrix);
      x = Teuchos::rcp(new MultiVector(a->getDomainMap(), 1));
      b = Teuchos::rcp(new MultiVector(a->getRangeMap(), 1));
      x->putScalar(1);
      a->apply(*x, *b);
      x->putScalar(0);
      if (!rightHandSide.empty())
        copyColumns(readVectors(file.matrix.rows(), opening(rightHandSide)).real, *b, 0);
    });
  }

  double relativeResidual() const {
    MultiVector r(b->getMap(), 1);
    a->apply(*x, r);
    r.update(1, *b, -1);
    return r.getVector(0)->norm2() / b->getVector(0)->norm2();
  }

  Teuchos::RCP<CrsMatrix> a;
  Teuchos::RCP<MultiVector> x, b;
};

}  // namespace Cimmino::detail
