#pragma once

#include <memory>

#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/projection/DirectSolver.hpp"

namespace Cimmino::detail {

/// How `B_k^+` is applied. `Square`, an LU factorization, is `Auto`'s choice for a block that is all of B.
enum class Form { Auto, Augmented, Gram, Square };

struct ProjectionOptions {
  Form form = Form::Auto;
  std::string solver = "MUMPS";
  double dropTolerance = -1;  ///< For the entries of Gram matrices; negative to choose.
};

/// What the blocks of a rank use in turn. Shared, it stays in the cache.
struct BlockScratch {
  std::vector<int> numbers;     ///< `compress`'s.
  std::vector<double> columns;  ///< The direct solver's.
};

/// The minimum-norm solutions of one block, and with them the projection onto its rows.
///
/// Calls are collective over the block's group. Its root holds the block; the others pass one with no rows.
/// The block's column numbers index the panels' rows and ghosts.
class BlockProjection {
 public:
  /// Keeps references to the block and the scratch.
  BlockProjection(const Csr& block, bool whole, ProjectionOptions options, BlockScratch& scratch);

  /// Chooses the form and analyzes its pattern. To move to another group, call it again.
  void analyze(const Team& group, double flopLimit = HUGE_VAL);
  /// Factors the block's present values, and checks the result. Where `Auto` finds it inaccurate, it
  /// moves to a more stable form, and throws if that needs more than the spare memory.
  Verdict factor(bool valuesChanged, double spareMegabytes = HUGE_VAL);
  /// Under `Auto`, goes from an inexact Gram form to the exact one, and from that to the augmented form.
  /// Then `factor` must follow.
  bool preferStable();

  Form form() const { return form_; }
  const Forecast& forecast() const { return forecast_; }
  /// Estimates of `|B_k^+|` and of the trace of `(B_k B_k^T)^-1`, from the check.
  double inverseNorm() const { return inverseNorm_; }
  double inverseTrace() const { return inverseNorm_ * inverseNorm_ / (checkWidth * noiseVariance); }

  /// The order of the direct solver's matrix.
  std::size_t unknowns() const { return static_cast<std::size_t>(rowOffset()) + block_.rows() + border_; }
  /// After this, the two below allocate nothing for that width, unless another block enlarges the scratch.
  void reserve(int width) { solver_->workspace(width, scratch_.columns); }
  /// `Y += B_k^+ B_k X`.
  void addProjection(const Panel& x, Panel& y);
  /// `Y += B_k^+ F`, where the block's rows of F begin at `first`.
  void addMinimumNorm(const Panel& f, int first, Panel& y);

 private:
  static constexpr int checkWidth = 2;
  static constexpr double noiseVariance = 1.0 / 3;

  struct Check {
    double error;
    int worstRow;
  };

  std::optional<Csr> matrixOfForm(bool limited);
  void start(Form form, OrderingHints hints = {});
  bool isInexact() const { return form_ == Form::Gram && options_.dropTolerance > 0; }
  /// Where the block's rows lie in the solver's columns.
  int rowOffset() const { return form_ == Form::Augmented ? count(columns_) : 0; }
  Strided clearedWorkspace(int width);
  void addSolution(Strided solution, Panel& y) const;
  Check check();

  const Csr& block_;
  bool whole_;
  ProjectionOptions options_;
  BlockScratch& scratch_;
  Team group_{MPI_COMM_SELF};
  Form form_ = Form::Auto;
  double alpha_ = 1;
  std::vector<int> columns_;
  int border_ = 0;          ///< The dense columns, which follow the rows of a Gram matrix.
  std::vector<bool> kept_;  ///< The Gram matrix's entries that were not dropped, if any may be.
  std::unique_ptr<DirectSolver> solver_;
  Forecast forecast_;
  double inverseNorm_ = 1;
};

}  // namespace Cimmino::detail
