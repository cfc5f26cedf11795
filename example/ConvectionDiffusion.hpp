#pragma once

#include <Tpetra_Core.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <iostream>

using Matrix = Tpetra::CrsMatrix<>;
using Vectors = Tpetra::MultiVector<>;

/// Convection and diffusion on a square grid, with `shift` added to the diagonal.
inline Teuchos::RCP<Matrix> convectionDiffusion(int side, double shift = 0) {
  using Id = Matrix::global_ordinal_type;
  const Id n = Id{side} * side;
  const auto map = Teuchos::rcp(new Tpetra::Map<>(n, 0, Tpetra::getDefaultComm()));
  auto a = Teuchos::rcp(new Matrix(map, 5));
  for (Id row = map->getMinGlobalIndex(); row <= map->getMaxGlobalIndex(); ++row) {
    const auto insert = [&](bool inside, Id column, double value) {
      if (inside) a->insertGlobalValues(row, 1, &value, &column);
    };
    insert(true, row, 4 + shift);
    insert(row % side > 0, row - 1, -4);
    insert(row % side < side - 1, row + 1, 2);
    insert(row >= side, row - side, -3);
    insert(row < n - side, row + side, 1);
  }
  a->fillComplete();
  return a;
}

/// Prints `|b - Ax| / |b|`, and returns an exit status: 0 if it is small.
inline int checkResidual(const Matrix& a, const Vectors& x, const Vectors& b) {
  Vectors r(b, Teuchos::Copy);
  a.apply(x, r, Teuchos::NO_TRANS, -1, 1);
  const double relative = r.getVector(0)->norm2() / b.getVector(0)->norm2();
  if (a.getComm()->getRank() == 0) std::cout << "relative residual " << relative << "\n";
  return relative < 1.1e-8 ? 0 : 1;
}
