#pragma once

#include <exception>
#include <functional>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// What an inverse M of a matrix B is like. Code outside the strategies asks for these, and never for the
/// kind of an inverse or of a plan.
struct Traits {
  bool isLinear = true;
  /// Whether `diag(w) B` and `M diag(w)^-1` are symmetric, with the inverse's `symmetrizingWeights` w.
  bool isSymmetric = false;
  bool isTransposable = false;
  /// Whether M is a direct solve: it solves with factors of all of B, however light they are.
  bool isDirect = false;
  /// Whether those factors are in double precision and leave nothing out, so that M is `B^+` to rounding.
  bool isExact = false;
  /// Whether B is near an M-matrix, once its rows have the `monotoneSigns` and its columns have others.
  bool isMonotone = false;
  bool hasWrongSigns = false;  ///< Whether it is only near one, as some entries have the other sign.
  /// Whether B may have weak vectors that no test of its structure shows, as the level of a pressure is.
  bool hidesWeakVectors = false;
  bool sharesPasses = false;  ///< Whether two columns take little longer than one.
  bool readsMatrix = true;  ///< Whether `apply` needs B's entries. If not, they may be freed after `factor`.
};

/// An inverse in the words of the report.
struct Description {
  std::string form;
  Precision precision = Precision::Double;
  double compression = 0;
  int gramBlocks = 0, augmentedBlocks = 0, sweepBlocks = 0;
  std::vector<int> ranksPerBlock{};
};

/// The entries E that an inverse by blocks leaves out, so that it inverts the block diagonal `B - E`.
struct Couplings {
  Csr entries;                     ///< By the rows of a row panel, and the columns of a column panel.
  std::vector<int> blockOfColumn;  ///< For a column panel's rows and ghosts.
};

/// An approximation M of `B^-1`, or of `B^+` if B is not square. It may hold other inverses. Calls are
/// collective over B's ranks, and B outlives it.
class Inverse {
 public:
  explicit Inverse(const Matrix& b) : matrix_(b) {}
  virtual ~Inverse() = default;
  Inverse(const Inverse&) = delete;
  Inverse& operator=(const Inverse&) = delete;

  /// Reads the pattern, once, and returns this rank's share of what `factor` would cost.
  virtual Forecast analyze() = 0;
  /// Reads the values, which may have changed since the last call of either. It may keep `megabytes` on this
  /// rank, and take its forecast's passing megabytes on top. The verdict's row is a global number.
  virtual Verdict factor(double megabytes, bool valuesChanged) = 0;
  virtual Traits traits() const = 0;

  /// Prepares for panels of that width, which the next two need. They then allocate nothing.
  virtual void reserve(int width) = 0;
  /// `Z = M R`, from a row panel of `system()` to a column panel.
  virtual void apply(const Panel& r, Panel& z) = 0;
  /// `R = M^T Z`, for an inverse that is transposable.
  virtual void applyTransposed(const Panel& z, Panel& r);
  /// Those two run in inner loops, where no other rank would hear of an exception. So a failure makes the
  /// result not a number, and its exception is thrown from here.
  virtual void throwIfFailed();
  void forgetFailure() { failure_ = nullptr; }

  /// B's rows as the inverse has dealt them into blocks. Null if it takes the matrix as it lies.
  virtual const DistributedBlocks* blocks() const { return nullptr; }
  /// B as an iteration should see it: those blocks, or else the matrix in place.
  const DistributedBlocks& system();
  /// `apply` or `applyTransposed` on panels that are laid out as the matrix's vectors, with any failure
  /// thrown. It allocates only if the inverse has blocks, or if there is a map `onColumns` for the column
  /// panel.
  void solve(const Panel& in, Panel& out, bool transposed = false,
             const std::function<Panel(Panel)>& onColumns = nullptr);

  /// For this rank's rows, if the inverse is symmetric. Empty stands for ones.
  virtual std::vector<double> symmetrizingWeights() const { return {}; }
  virtual std::vector<double> monotoneSigns() const { return {}; }
  /// A direction that M cannot produce, so that a Krylov space should start with it; if there is one.
  virtual std::optional<std::vector<double>> missingDirection() const { return std::nullopt; }
  virtual std::optional<Couplings> couplings() const { return std::nullopt; }
  /// Corrects what a plan has said of the inverse, by what its analysis and its factors have found.
  virtual void describe(Description& /*description*/) const {}

  const Matrix& matrix() const { return matrix_; }
  const Team& team() const { return matrix_.team(); }

 protected:
  /// Runs work that does not wait for other ranks, and keeps its failure for `throwIfFailed`.
  template <class Work>
  void catchingFailure(Panel& result, Work work) {
    try {
      work();
    } catch (...) {
      failure_ = std::current_exception();
      result.fill(std::nan(""));
    }
  }

 private:
  const Matrix& matrix_;
  std::optional<DistributedBlocks> inPlace_;
  std::exception_ptr failure_;
};

using InversePointer = std::unique_ptr<Inverse>;
/// A recipe for an inverse, which another inverse can apply to a matrix of its own.
using MakeInverse = std::function<InversePointer(const Matrix&)>;
/// Deals a matrix's rows into blocks, and those to the ranks.
using MakeBlocks = std::function<DistributedBlocks(const Matrix&)>;

/// An inverse around another of the same matrix. It passes on every call that it does not override.
class WrappedInverse : public Inverse {
 public:
  WrappedInverse(const Matrix& b, const MakeInverse& make) : Inverse(b), inner_(make(b)) {}

  Forecast analyze() override { return inner_->analyze(); }
  Traits traits() const override { return inner_->traits(); }
  void reserve(int width) override { inner_->reserve(width); }
  void apply(const Panel& r, Panel& z) override { inner_->apply(r, z); }
  void applyTransposed(const Panel& z, Panel& r) override { inner_->applyTransposed(z, r); }
  void throwIfFailed() override { inner_->throwIfFailed(); }
  const DistributedBlocks* blocks() const override { return inner_->blocks(); }
  std::vector<double> symmetrizingWeights() const override { return inner_->symmetrizingWeights(); }
  std::vector<double> monotoneSigns() const override { return inner_->monotoneSigns(); }
  std::optional<std::vector<double>> missingDirection() const override { return inner_->missingDirection(); }
  std::optional<Couplings> couplings() const override { return inner_->couplings(); }
  void describe(Description& description) const override { inner_->describe(description); }

 protected:
  InversePointer inner_;
};

}  // namespace Cimmino::detail
