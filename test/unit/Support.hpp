#pragma once

// Small dense systems that every rank holds whole, their distributed forms, and dense answers to compare
// with.

#include <gmock/gmock.h>

#include <Tpetra_CrsMatrix_fwd.hpp>
#include <cmath>
#include <map>

#include "Cimmino/Solver.hpp"
#include "Cimmino/linalg/Dense.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

using testing::HasSubstr;
using Values = std::map<std::string, std::string>;

inline Team world() { return Team(MPI_COMM_WORLD); }
/// From paths such as "Partition/Method" and their values.
Teuchos::ParameterList parameters(const Values& values);
inline Values withBlocks(int blocks, Values values = {}) {
  values["Partition/Number of Blocks"] = std::to_string(blocks);
  return values;
}

/// With ones on the right. Holds a converged answer to the tolerance by its own residual.
Result solveOnes(Solver& solver, const RowMatrix& a);

Dense randomDense(int rows, int columns, int seed);
/// Sparse, nonsymmetric and nonsingular: a strong entry in each row and column, off the diagonal.
Dense randomSparse(int n, int seed);
/// Nonsymmetric and tridiagonal, and slow to converge.
Dense chain(int n);
Dense solveDense(Dense a, Dense b);
double largest(const Dense& a);
double distance(const Dense& a, const Dense& b);
/// The worst column's `|b - Ax| / |b|`, in extended precision.
double residualOf(const Dense& a, const Dense& x, const Dense& b);

/// The map's global IDs on this rank.
std::vector<Id> idsOf(const Map& map);
Matrix distribute(const Dense& a, const Team& team = world());
Dense gatherDense(const Matrix& matrix);
Dense gatherDense(const Layout& rows, const Panel& panel);
std::vector<int> gatherAll(const std::vector<int>& local);

/// How the rows of a dense system are named and placed.
struct Placement {
  int base = 0;
  int stride = 1;  ///< Row i has the ID `first + stride * i`.
  int first = 0;
  int shuffle = 0;          ///< A seed for dealing the IDs at random; 0 for runs.
  bool mapsDiffer = false;  ///< Row, domain and range maps are each dealt on their own.
  bool lastRankOnly = false;
};

/// A dense matrix as an application would hold it.
class Application {
 public:
  explicit Application(Dense a, Placement placement = {}, Team team = world());

  const Dense& dense() const { return dense_; }
  Teuchos::RCP<const RowMatrix> matrix() const;
  /// Of this rank's rows.
  std::vector<Id> rowIds() const;
  /// Overwrites the matrix's values, keeping its pattern.
  void setValues(const Dense& a);

  Teuchos::RCP<MultiVector> onDomain(const Dense& values) const;
  Teuchos::RCP<MultiVector> onRange(const Dense& values) const;
  Dense gather(const MultiVector& vectors) const;

  /// Solves from the guess in `x`, or from zero if that is empty.
  Result solve(Solver& solver, const Dense& b, Dense& x) const;
  Result solve(const Values& values, const Dense& b, Dense& x) const;

 private:
  Teuchos::RCP<const Map> makeMap(int seed) const;
  Teuchos::RCP<MultiVector> onMap(const Teuchos::RCP<const Map>& map, const Dense& values) const;
  Id idOf(int i) const { return placement_.first + Id{placement_.stride} * i; }
  int indexOf(Id id) const { return static_cast<int>((id - placement_.first) / placement_.stride); }

  Dense dense_;
  Placement placement_;
  Team team_;
  Teuchos::RCP<Tpetra::CrsMatrix<double>> matrix_;
};

/// Solves for a random right-hand side, and expects `converged` and the residual to say the same.
Result expectSolves(const Application& application, const Values& values, int columns = 1);

/// Expects the message to be the same on all ranks.
std::string agreedMessage(const std::string& message);
/// The agreed message of the `Kind` that `work` throws.
template <class Kind = InputError, class Work>
std::string messageOf(Work&& work) {
  std::string message = "nothing was thrown";
  try {
    work();
  } catch (const Kind& error) {
    message = error.what();
  }
  return agreedMessage(message);
}

/// While it lives, counts this rank's calls of `operator new`. A large one fails if it
/// would take the memory in use more than `room` bytes above what it was.
struct AllocationWatch {
  explicit AllocationWatch(double room = HUGE_VAL);
  ~AllocationWatch();
  AllocationWatch(const AllocationWatch&) = delete;
  AllocationWatch& operator=(const AllocationWatch&) = delete;
  static long seen();
};

}  // namespace Cimmino::detail
