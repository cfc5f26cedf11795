#pragma once

#include <Teuchos_BLAS_types.hpp>
#include <Teuchos_ParameterList.hpp>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/core/Result.hpp"
#include "Cimmino/core/Statistics.hpp"
#include "Cimmino/core/Structure.hpp"
#include "Cimmino/core/Types.hpp"

namespace Cimmino {

namespace detail {
class Dispatcher;
}

/// Solves `A X = B` by block Cimmino, multigrid or factors, whichever suits A. With fewer rows than columns,
/// X is the solution nearest to the guess. With more, it is the least-squares solution.
///
/// Calls that are not `const`, but for `setMonitor`, are collective over A's communicator, and so is
/// destruction. A failure throws `Error`, with the same message on every rank, and the solver stays usable.
/// Each step runs the earlier ones if they have not run. It prints nothing, and changes neither A nor B.
class Solver {
 public:
  /// Called at the start of each phase and after each iteration. If it returns false on any rank, `solve`
  /// ends as `Status::Interrupted` within two iterations.
  using Monitor = std::function<bool(const Progress&)>;

  /// A is fill complete by the time of `initialize`. Unknown parameters and bad values throw.
  explicit Solver(const Teuchos::RCP<const RowMatrix>& matrix,
                  const Teuchos::ParameterList& parameters = Teuchos::ParameterList());
  ~Solver();
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;

  /// Partitions the rows, by A's present values, and analyzes the blocks.
  void initialize();
  /// Scales and factors. Call it again after A changes: the partition and the analysis are kept, unless the
  /// pattern has changed too. With `Reuse`, so are the old factors, for as long as they pay as a
  /// preconditioner.
  void compute();
  /// X holds the initial guess, and is on A's domain map; B is on its range map.
  Result solve(MultiVector& x, const MultiVector& b);
  /// The same; a null pointer throws.
  Result solve(const Teuchos::RCP<MultiVector>& x, const Teuchos::RCP<const MultiVector>& b);

  /// With `Teuchos::TRANS`, solves `A^T X = B`: X is then on A's range map, and B on its domain map. One
  /// factored block serves both ways; other plans get a second set-up, which is kept too.
  Result solve(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode);
  Result solve(const Teuchos::RCP<MultiVector>& x, const Teuchos::RCP<const MultiVector>& b,
               Teuchos::ETransp mode);

  /// Changes the parameters that the list names. Only the stages that the change touches are run again.
  void setParameters(const Teuchos::ParameterList& parameters);
  /// Takes another matrix on the same ranks, as if A had changed.
  void setMatrix(const Teuchos::RCP<const RowMatrix>& matrix);
  /// Tells what the application knows of the system, in place of all that it told before. The set-up is made
  /// again. The parts are kept by reference, and must fit every later matrix too.
  void setStructure(const Structure& structure);
  /// Sets `Partition/Method` to `User`, with a block number from 0 for each local row of A's range map. Least
  /// squares splits the columns, so here and below it has one for each local column of the domain map.
  void setPartition(const std::vector<int>& blockOfRow);
  /// The block of each local row of A's range map. If no step has run, this one only partitions.
  std::vector<int> partition();

  /// `X = alpha M B + beta X`, for a fixed linear map M near the inverse of A. X may be B.
  void precondition(MultiVector& x, const MultiVector& b, double alpha = 1, double beta = 0);
  /// The same, or with `M^T`.
  void precondition(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode, double alpha = 1,
                    double beta = 0);

  /// `H = sum_k S_k^+ S_k`, for the blocks of `S = Dr A Dc`: symmetric positive definite, on A's domain
  /// map. It follows later calls of `compute`, and keeps the factors alive. After its first apply for a
  /// number of columns, vectors of the wrong size throw only on the ranks that hold them.
  Teuchos::RCP<const Operator> projectionOperator();
  /// `Xi = sum_k S_k^+ (Dr B)_k`. The solution of `H Y = Xi` gives A's by `unscale`.
  void projectRightHandSide(MultiVector& xi, const MultiVector& b);
  /// `Y = Dc Y`.
  void unscale(MultiVector& y);

  /// An empty function removes it.
  void setMonitor(Monitor monitor);
  /// What has been built and spent so far. Later calls update it.
  const Statistics& statistics() const;
  /// Every parameter as used, with the automatic choices made so far.
  Teuchos::ParameterList parameters() const;
  /// Every parameter, with its documentation and its default under a preset.
  static Teuchos::ParameterList validParameters(const std::string& preset = "Default");

 private:
  friend detail::Dispatcher& dispatcherOf(Solver& solver);
  std::shared_ptr<detail::Dispatcher> state_;
};

}  // namespace Cimmino
