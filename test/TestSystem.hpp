#pragma once

// What the regression runner and the benchmark share: a system with a known right-hand side, and a residual
// that owes nothing to the solver.

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

/// `x = 0` and `b = A * ones`, or the b of a file, for a real matrix file or a generated problem. Further
/// columns have random solutions.
struct TestSystem {
  TestSystem(const Team& team, const std::string& name, const std::string& rightHandSide = "",
             int columns = 1) {
    team.together([&] {
      const MatrixFile file =
          isGalleryName(name) ? generate(team, name) : readMatrix(team, opening(name), false);
      a = toTpetra(file.matrix);
      x = Teuchos::rcp(new MultiVector(a->getDomainMap(), columns));
      b = Teuchos::rcp(new MultiVector(a->getRangeMap(), columns));
      Panel solutions(file.matrix.columns().local(), columns);
      for (int c = 0; c < solutions.rows(); ++c) {
        for (int j = 0; j < columns; ++j) solutions(c, j) = j == 0 ? 1 : noise(j, file.matrix.columnId(c));
      }
      copyColumns(solutions, *x, 0);
      a->apply(*x, *b);
      x->putScalar(0);
      if (!rightHandSide.empty())
        copyColumns(readVectors(file.matrix.rows(), opening(rightHandSide)).real, *b, 0);
    });
  }

  /// The worst column's.
  double relativeResidual() const {
    MultiVector r(b->getMap(), b->getNumVectors());
    a->apply(*x, r);
    r.update(1, *b, -1);
    double worst = 0;
    for (std::size_t j = 0; j < r.getNumVectors(); ++j) {
      const double relative = r.getVector(j)->norm2() / b->getVector(j)->norm2();
      if (std::isnan(relative)) return relative;
      worst = std::max(worst, relative);
    }
    return worst;
  }

  Teuchos::RCP<CrsMatrix> a;
  Teuchos::RCP<MultiVector> x, b;
};

}  // namespace Cimmino::detail
