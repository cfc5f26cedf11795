#pragma once

#include <Teuchos_RCP.hpp>
#include <Tpetra_Map_fwd.hpp>
#include <Tpetra_MultiVector_fwd.hpp>
#include <Tpetra_Operator_fwd.hpp>
#include <Tpetra_RowMatrix_fwd.hpp>

namespace Cimmino {

/// The library is compiled once, for `double` and Tpetra's default ordinal and node types.
using Map = Tpetra::Map<>;
using MultiVector = Tpetra::MultiVector<double>;
using Operator = Tpetra::Operator<double>;
using RowMatrix = Tpetra::RowMatrix<double>;

}  // namespace Cimmino
