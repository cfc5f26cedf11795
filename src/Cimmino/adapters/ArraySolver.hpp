#pragma once

#include <Tpetra_CrsMatrix_fwd.hpp>
#include <memory>

#include "Cimmino/Solver.hpp"
#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

class Matrix;
struct PlainStructure;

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

  /// Values by columns. It is not given if it has no columns.
  struct Table {
    int rows = 0, columns = 0;
    const double* values = nullptr;
  };
  /// The parts of a `PlainStructure`. The gradient is given if it has row pointers.
  struct Told {
    Table coordinates, nearNullSpace, nullSpace;
    int fieldRows = 0;
    const int* fields = nullptr;
    Rows<std::int32_t> gradient{};
    const double* gradientValues = nullptr;
    int blockSize = 0;
  };

  explicit ArraySolver(MPI_Comm comm);

  const Team& team() const;
  /// All that have been set.
  const Teuchos::ParameterList& parameters() const;
  void setParameters(const Teuchos::ParameterList& parameters);
  /// The set-up is kept as far as the new matrix allows. After a failure, the old one stands.
  template <class Index>
  void setMatrix(const Rows<Index>& rows, const double* values, bool isComplex);
  /// The same for a real matrix, or a complex one's real form, on `team()`. Messages count rows from `base`.
  void setMatrix(Matrix matrix, int base, bool isRealForm);
  /// They need a matrix, and stay for later ones.
  void setStructure(const Told& told);
  void setStructure(PlainStructure plain);

  /// X holds the guess.
  Result solve(int width, const double* b, double* x, Teuchos::ETransp mode);
  void precondition(int width, const double* b, double* x, Teuchos::ETransp mode);
  Solver& solver();

 private:
  struct State;

  void adopt(const Teuchos::RCP<Tpetra::CrsMatrix<double>>& matrix, bool isRealForm);
  template <class Work>
  void onVectors(int width, const double* b, double* x, Teuchos::ETransp mode, Work work);

  std::shared_ptr<State> state_;
};

/// The matrix of a one-rank solver, made by `toTpetra`, as arrays. They live as long as the matrix does.
struct MatrixArrays {
  MatrixView rows;
  int columns = 0;
  int base = 0;
};
MatrixArrays arraysOf(Solver& solver);

}  // namespace Cimmino::detail
