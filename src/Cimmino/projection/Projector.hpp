#pragma once

#include <deque>

#include "Cimmino/core/Lanczos.hpp"
#include "Cimmino/projection/BlockProjection.hpp"
#include "Cimmino/projection/BlockSystem.hpp"

namespace Cimmino::detail {

/// `H = sum_k B_k^+ B_k`, on a `BlockSystem`'s panels. Calls are collective.
class Projector {
 public:
  /// A block whose rows are dependent, and one of those rows if that is known.
  struct Deficiency {
    int block = -1;
    Id row = -1;
  };

  /// Moves the rows. `blocks` are this rank's.
  Projector(const Matrix& scaled, const std::vector<BlockRows>& blocks, std::vector<int> rankOfBlock,
            const ProjectionOptions& options);

  /// The symbolic analysis. With fewer blocks than ranks, it also sets the spare ranks to help.
  /// False, and of no further use, if some block would take more than `flopLimit` to factor.
  bool analyze(double flopLimit = HUGE_VAL);
  /// Takes new values on the same pattern, for the next `factor`.
  void refresh(const Matrix& scaled);
  /// The blocks may take that much more memory than their forecast, on this rank.
  std::optional<Deficiency> factor(double spareMegabytes);
  /// Moves the blocks in an automatic Gram form to a more accurate one; `factor` must follow.
  bool preferStable();

  const BlockSystem& system() const { return system_; }
  const Team& team() const { return system_.team(); }
  int blocks() const { return count(rankOfBlock_); }
  /// How many blocks have the form.
  int blocksIn(Form form) const;
  /// The ranks that work on each block.
  const std::vector<int>& groupSizes() const { return groupSizes_; }
  /// The sum over this rank's blocks; a group's flops and entries are shared evenly.
  Forecast localForecast() const;
  /// The largest estimate of `|B_k^+|`.
  double inverseNorm() const { return inverseNorm_; }
  /// An estimate of the mean of `1 / sigma^2` over all the blocks' singular values; 1 for orthogonal rows.
  double meanInverseSquare() const;

  /// Prepares for panels of that width. The next three need it, and then allocate nothing.
  void reserve(int width);
  /// `Y = H X`: one import, the blocks' solves for all columns at once, and one export.
  void apply(const Panel& x, Panel& y);
  /// The same without the import and the export: X's ghosts are set, and Y's are left.
  void applyLocally(const Panel& x, Panel& y);
  /// `Y = sum_k B_k^+ F_k`, for a row panel F.
  void sumMinimumNorm(const Panel& f, Panel& y);
  /// Those three do not throw, as no other rank would hear of it: a failed solve makes Y not a number, and
  /// its exception is thrown from here.
  void throwIfFailed();
  void forgetFailure() { failure_ = nullptr; }

  /// By Lanczos, from a seeded start.
  Extremes extremeEigenvalues(int maximumSteps, double tolerance);

 private:
  template <class Solve>
  void sumOverBlocks(Panel& y, Solve solve);
  void shareBlocks();

  BlockSystem system_;
  std::vector<int> rankOfBlock_, groupSizes_;
  ProjectionOptions options_;
  const Csr noRows_;
  BlockScratch scratch_;
  std::deque<BlockProjection> projections_;  ///< Of this rank's blocks, or of the one that it helps with.
  int groupSize_ = 1;
  bool valuesChanged_ = false;
  double inverseNorm_ = 1;
  std::exception_ptr failure_;
};

}  // namespace Cimmino::detail
