#pragma once

#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/smoothed/Nodes.hpp"

namespace Cimmino::detail {

/// The fields of a coupled system, each with what its inverse should know. It is alike on all ranks, but for
/// the rows.
struct FieldSplit {
  struct Traits {
    Nodes nodes;
    bool isPrescribed, isConstraint;
    bool isSymmetric;      ///< Its diagonal block, in A's own scaling.
    double rows, entries;  ///< Of that block, on all ranks.
  };

  /// The main field comes first, and the constraints and the prescribed rows last. It is empty if the matrix
  /// is all one field.
  std::vector<Field> fields{};
  std::vector<std::shared_ptr<const Traits>> traits{};
  /// The constraints that an unknown of the other fields takes part in, on average.
  double constraintsPerUnknown = 0;
};

/// For a square `B = Dr A Dc`.
///
/// A diagonal entry that is zero, or has the rarer sign, shows a constraint. The other rows are two fields if
/// the entries between those are the only ones that are not symmetric. The hints' fields are split further.
/// Collective.
FieldSplit splitIntoFields(const Matrix& b, const Scaling& scaling, const Hints& hints);

}  // namespace Cimmino::detail
