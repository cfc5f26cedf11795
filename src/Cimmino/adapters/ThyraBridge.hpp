#pragma once

// Thyra's operators and vectors as Tpetra's. On each rank, a product space is its parts one after another.

#include <Thyra_LinearOpBase.hpp>
#include <Thyra_MultiVectorBase.hpp>
#include <vector>

#include "Cimmino/core/Types.hpp"

namespace Cimmino::detail {

using ThyraOperator = Thyra::LinearOpBase<double>;
using ThyraVectors = Thyra::MultiVectorBase<double>;

/// The first part of the operator that has no entries, in words. It is empty if all are assembled: Tpetra
/// matrices and diagonals, and their blocks, sums, multiples and adjoints.
std::string partWithoutEntries(const ThyraOperator& op);

/// The Tpetra matrix that the operator wraps, or else an assembled copy. Collective.
Teuchos::RCP<const RowMatrix> matrixOf(const ThyraOperator& op);

/// The block of each of this rank's rows, if the operator's range is a product of spaces. Otherwise it is
/// empty.
std::vector<int> blocksOf(const ThyraOperator& op);

/// Notices new values in an operator that `matrixOf` copies. Its product with one random vector is compared
/// bit for bit, so only a change below the rounding of a row's sum goes unseen.
class ChangeWatch {
 public:
  /// Since the last call. Collective.
  bool hasChanged(const ThyraOperator& op);

 private:
  std::vector<double> product_;
};

/// Any square operator, on a map that has the local sizes of its spaces.
Teuchos::RCP<const Operator> asTpetraOperator(const Teuchos::RCP<const ThyraOperator>& op,
                                              const Teuchos::RCP<const Map>& map);

/// These copy each rank's values in their order.
MultiVector copyOnto(const Teuchos::RCP<const Map>& map, const ThyraVectors& from);
void copyBack(const MultiVector& from, ThyraVectors& into);

}  // namespace Cimmino::detail
