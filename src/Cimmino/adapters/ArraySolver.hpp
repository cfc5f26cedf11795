#pragma once

#include <optional>

#include "Cimmino/Solver.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// A `Solver` for languages that have plain arrays. Calls are collective, and throw alike on all ranks.
///
/// Ranks hold consecutive runs of the rows, and of the columns, in their order. Vectors are stored by
/// columns, and a complex number is two neighbouring values.
class ArraySolver {
 public:
  /// This rank's compressed rows, with global column numbers in any order. Repeated ones are summed.
  template <class Index>
  struct Rows {
    int rows;
    int columns;  ///< The unknowns that this rank holds.
    const Index* start;
    const Index* index;
    int base;  ///< What both count from.
  };

  explicit ArraySolver(MPI_Comm comm) : team_(Team(comm).duplicate()) {}

  const Team& team() const { return team_; }
  void setParameters(const Teuchos::ParameterList& parameters);
  /// The set-up is kept as far as the new matrix allows. After a failure, the old one stands.
  template <class Index>
  void setMatrix(const Rows<Index>& rows, const double* values, bool isComplex);

  /// X holds the guess.
  Result solve(int width, const double* b, double* x, Teuchos::ETransp mode);
  void precondition(int width, const double* b, double* x, Teuchos::ETransp mode);
  Solver& solver();

 private:
  template <class Work>
  void onVectors(int width, const double* b, double* x, Teuchos::ETransp mode, Work work);

  Team team_;  ///< Outlives the matrix, whose maps borrow its communicator.
  Teuchos::ParameterList parameters_;
  Teuchos::RCP<const RowMatrix> matrix_;
  std::optional<Solver> solver_;
};

}  // namespace Cimmino::detail
