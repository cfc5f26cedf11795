#pragma once

#include "Cimmino/linalg/Hints.hpp"

namespace Cimmino::detail {

/// How the unknowns of one field form nodes, as the displacements of a solid do.
struct Nodes {
  int size = 1;                  ///< The components of a node.
  std::vector<int> component{};  ///< For each of this rank's rows of the field,
  std::vector<Id> key{};         ///< and a number that the rows of a node share.
  /// In B's variables: the translations, the rotations where there are coordinates, and the user's vectors.
  Panel nearNullSpace{};
  /// The usual sum of a row's entries in its own component, over its diagonal entry. It is near 0 for a
  /// stiffness matrix, and about 1 or more for a mass matrix and for edge elements.
  double rowSum = 1;
  /// The same with its sign. A wave equation's is negative.
  double signedRowSum = 1;
  bool hasUsersVectors = false;

  /// Whether the vectors can be all that the matrix nearly annihilates.
  bool canCoarsen() const { return hasUsersVectors || annihilatesTranslations(); }
  bool annihilatesTranslations() const { return rowSum < 0.2; }
  bool lacksRotations() const { return size > 1 && nearNullSpace.width() == size; }
};

/// Whether each row has no entry but its diagonal one, so that it only prescribes its unknown.
std::vector<char> prescribedRows(const Matrix& b);

/// The nodes among some rows of `B = Dr A diag(units)`, which rise.
///
/// Without fields among the hints, it tries the usual numberings. In the right one, a row's entries in each
/// other component sum to zero, as a translation causes no force. Collective.
Nodes findNodes(const Matrix& b, const std::vector<int>& rows, const std::vector<double>& units,
                const Hints& hints);

}  // namespace Cimmino::detail
