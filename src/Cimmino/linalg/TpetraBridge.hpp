#pragma once

// Conversions between Tpetra's objects and the stages' light views of them.

#include <Tpetra_CrsMatrix_fwd.hpp>
#include <optional>

#include "Cimmino/core/Types.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

using CrsMatrix = Tpetra::CrsMatrix<double>;

/// A copy of `source` whose rows and columns are numbered by position in its range and domain maps, so that
/// the application's vectors fit it as they are. `team` has the ranks of the matrix's communicator.
Matrix fromTpetra(const Team& team, const RowMatrix& source);

/// `Y = A^T X` from the present entries, for a matrix whose own `apply` has no transpose. Collective.
void applyTransposeByRows(const Team& team, const RowMatrix& a, const MultiVector& x, MultiVector& y);

/// Reads a matrix's local rows, with the column numbers of its column map.
struct RowReader {
  Teuchos::RCP<const Map> rowMap, columnMap;
  std::function<void(int row, Csr& into)> append;  ///< Refers to the matrix.
};
/// That of a `Tpetra::BlockCrsMatrix`, with a row for each unknown. Nothing for any other matrix. Collective.
std::optional<RowReader> pointRowsOf(const RowMatrix& source);

/// The side of its blocks, or 1 for any other matrix.
int blockSizeOf(const RowMatrix& source);

/// A fill-complete matrix that takes over the given local rows. Its range map is its row map. Collective.
Teuchos::RCP<CrsMatrix> toTpetra(const Team& team, const Teuchos::RCP<const Map>& rowMap,
                                 const Teuchos::RCP<const Map>& columnMap,
                                 const Teuchos::RCP<const Map>& domainMap, Csr local);
/// The same on new maps. Column `c` of the rows is `idOfColumn[c]`.
Teuchos::RCP<CrsMatrix> toTpetra(const Layout& rows, const Layout& columns, Csr local,
                                 const std::vector<Id>& idOfColumn, int base = 0);
Teuchos::RCP<CrsMatrix> toTpetra(Matrix matrix, int base = 0);
/// The same for a caller that does not include Tpetra's matrix header.
Teuchos::RCP<const RowMatrix> asRowMatrix(Matrix matrix);

/// `Y = A X`, on application panels. Collective.
void multiply(const Matrix& a, const Panel& x, Panel& y);

/// Copies `panel.width()` columns, from column `first` of the multivector on. It may be any view.
void copyColumns(const MultiVector& from, int first, Panel& panel);
void copyColumns(const Panel& panel, MultiVector& into, int first);

/// `X = alpha P + beta X`. With beta 0, X's values are not read. `scratch` is shaped like P.
void combineInto(double alpha, const Panel& p, double beta, MultiVector& x, Panel& scratch);

/// All the columns.
Panel panelOf(const MultiVector& from);
MultiVector multiVectorOf(const Panel& panel, const Teuchos::RCP<const Map>& map);

}  // namespace Cimmino::detail
