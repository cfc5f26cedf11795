#pragma once

#include <Teuchos_BLAS_types.hpp>
#include <Teuchos_ParameterList.hpp>
#include <map>

#include "Cimmino/pipeline/Fit.hpp"
#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {

/// Adds a chunk's result to that of the earlier chunks.
void append(Result& all, const Result& chunk);

/// The state behind a `Solver`: sends each call to the pipeline of its system. Calls are collective, and
/// belong in `call`.
class Dispatcher {
 public:
  /// `team` has a communicator of its own.
  Dispatcher(const Team& team, Teuchos::RCP<const RowMatrix> matrix,
             const Teuchos::ParameterList& parameters);

  /// Runs `work` as one collective call of the public interface.
  template <class Work>
  auto call(Work&& work) {
    const BlasThreadLimit limit(context_.share.cores);
    return context_.team.together(work);
  }

  /// Says that the matrix is a complex one's real form, before anything is set up.
  void setComplex() { context_.options.partition.pairs = true; }
  void setMatrix(Teuchos::RCP<const RowMatrix> matrix);
  void setStructure(Structure structure, bool hasPlacesOfNodes = false);
  void setPartition(std::vector<int> blockOfRow);
  void setParameters(const Teuchos::ParameterList& parameters);

  void initialize();
  void compute();
  /// The same for a preconditioner.
  void computeLinearMap();
  Result solve(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode);
  /// `X = alpha M B + beta X`, or the same with `M^T`.
  void precondition(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode, double alpha, double beta);
  void projectRightHandSide(MultiVector& xi, const MultiVector& b);
  void unscale(MultiVector& y);

  /// Of A itself.
  Pipeline& pipeline() { return plain_; }
  /// The same, with an inverse that is fit to be a linear map.
  Pipeline& linearPipeline(bool ofProjections = true);
  Pipeline& pipelineFor(Task task);
  Context& context() { return context_; }
  /// The forecast time of the system being solved, or else of A, on that many ranks. A monitor may ask for it
  /// at the start of the phase "partition", when the next plan has been chosen.
  double forecastSeconds(int ranks) {
    return (running_ != nullptr ? *running_ : plain_).forecastSeconds(ranks);
  }
  /// The options that repeat the last run.
  SolverOptions optionsUsed() const;

 private:
  std::size_t reserveBytes() const;

  Result solveAsRead(MultiVector& x, const MultiVector& b, Teuchos::ETransp mode);
  Result solveChunk(Task task, Panel& x, const Panel& b, Findings& findings);
  Neighbours neighboursOf(Task task);
  Fit& fitFor(Task task);
  /// Whether the matrix is 0 by 0. Its solution is empty, and needs no set-up.
  bool isEmpty() const;
  Panel checkedInput(const MultiVector& x, const MultiVector& b, bool transposed, bool ofProjections);

  Teuchos::ParameterList given_;
  Context context_;
  Pipeline plain_;
  /// The pipelines for transposed solves and nearest solutions, made when first needed. The transposed one
  /// may use A's factors, and is dropped when those change.
  std::map<std::pair<bool, bool>, Pipeline> others_;
  std::map<bool, Fit> fits_;     ///< For A, and for its transpose.
  Pipeline* running_ = nullptr;  ///< During a solve.
  int lentGeneration_ = 0;
  bool wasTransposed_ = false;
};

}  // namespace Cimmino::detail

namespace Cimmino {
class Solver;
/// For the library's own tools.
detail::Dispatcher& dispatcherOf(Solver& solver);
}  // namespace Cimmino
