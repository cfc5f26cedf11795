// GCC 12's loop optimizer rewrites the addresses in KLU2's forward substitution so that its later analysis
// takes the function to have no effect, and deletes the call. So that analysis is turned off for this file.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-ipa-pure-const", "no-ipa-modref")
#endif

#include "Cimmino/direct/SerialEngines.hpp"

#include <limits>
#include <numeric>

#include "Cimmino/core/Error.hpp"

// Last, because KLU2 defines macros with common names.
#include <Amesos2_KLU2_FunctionMap.hpp>
namespace KLU2 {
// Amesos2 leaves this function out, and it does not compile as it stands: its definition does not match its
// declaration, and its call of the scaling, which is turned off here, has an argument of the wrong type.
#undef KLU_refactor
#undef KLU_scale
#define KLU_refactor refactor
#define KLU_scale(...) 1
#include <klu2_refactor.hpp>
}  // namespace KLU2

namespace Cimmino::detail {
namespace {

/// KLU2's hooks for memory take no argument of ours. It enlarges the factors of one block at a time.
thread_local double mostBytes = HUGE_VAL;

void* reallocateWithinLimit(void* memory, std::size_t bytes) {
  return static_cast<double>(bytes) > mostBytes ? nullptr : std::realloc(memory, bytes);
}

constexpr double bytesPerEntry = sizeof(double) + sizeof(int);
constexpr double bytesPerRow = 110;  // Permutations, column pointers, and the workspace of a solve.

/// The matrix with the 32-bit pointers that KLU2 wants. It takes these rows for columns, and so factors the
/// transpose.
struct Rows {
  Rows(const MatrixPiece& matrix, bool mirrors) : start(matrix.size + 2) {
    if (matrix.rows.entries() > std::numeric_limits<int>::max() / 2)
      throw InputError(
          "a block has more entries than KLU2's 32-bit integers count; use MUMPS or more blocks");
    matrix.forEntries(mirrors, [&](int i, int /*j*/, std::size_t /*k*/) { ++start[i + 2]; });
    std::partial_sum(start.begin(), start.end(), start.begin());
    index.resize(start.back() + 1);  // Never null, which KLU2 would take for a missing array.
    value.resize(start.back() + 1);
    matrix.forEntries(mirrors, [&](int i, int j, std::size_t k) {
      const int at = start[i + 1]++;
      index[at] = j;
      value[at] = matrix.rows.value[k];
    });
  }

  std::vector<int> start, index;
  std::vector<double> value;
};

class Klu : public SerialEngine {
 public:
  Klu(MatrixKind structure, double mostGrowth)
      : isSymmetric_(structure != MatrixKind::Unsymmetric), mostGrowth_(mostGrowth) {
    KLU2::klu_defaults(&common_);
    common_.scale = -1;    // The matrix is scaled already.
    common_.maxwork = 20;  // The matching is given up after so many passes over the matrix.
    // A definite matrix needs no pivoting, and a border little.
    common_.tol = structure == MatrixKind::PositiveDefinite ? 1e-14
                  : structure == MatrixKind::Bordered       ? 1e-6
                                                            : 0.01;
    common_.realloc_memory = reallocateWithinLimit;
  }
  ~Klu() override {
    KLU2::klu_free_numeric(&numeric_, &common_);
    KLU2::klu_free_symbolic(&symbolic_, &common_);
  }
  Klu(const Klu&) = delete;
  Klu& operator=(const Klu&) = delete;

  Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& /*order*/) override {
    KLU2::klu_free_numeric(&numeric_, &common_);
    KLU2::klu_free_symbolic(&symbolic_, &common_);
    size_ = matrix.size;
    Forecast forecast;
    forecast.solver = "KLU2";
    if (size_ == 0) return forecast;
    Rows rows(matrix, isSymmetric_);
    symbolic_ = KLU2::klu_analyze(size_, rows.start.data(), rows.index.data(), &common_);
    if (symbolic_ == nullptr) throw std::bad_alloc();
    forecast.entries = symbolic_->lnz + symbolic_->unz - size_ + symbolic_->nzoff;
    forecast.flops = symbolic_->est_flops;
    factorBytes_ = common_.initmem_amd * bytesPerEntry * (forecast.entries + 3.0 * size_);
    forecast.megabytes = (factorBytes_ + bytesPerRow * size_) / megabyte;
    forecast.passingMegabytes = bytesPerEntry * count(rows.index) / megabyte;
    return forecast;
  }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    if (size_ == 0) return {};
    Rows rows(matrix, isSymmetric_);
    if (numeric_ != nullptr && oldPivotsServe(matrix, rows)) return {};
    KLU2::klu_free_numeric(&numeric_, &common_);
    const double allowed = megabytes * megabyte - bytesPerRow * size_;
    mostBytes = std::max(factorBytes_, std::min(allowed, mostGrowth_ * factorBytes_ + megabyte));
    numeric_ = KLU2::klu_factor(rows.start.data(), rows.index.data(), rows.value.data(), symbolic_, &common_);
    if (numeric_ != nullptr) return {};
    return {common_.status == KLU_SINGULAR ? Verdict::Inaccurate : Verdict::NoRoom};
  }

  double smallestPivot() const override {
    if (size_ == 0) return HUGE_VAL;
    const auto* pivots = static_cast<const double*>(numeric_->Udiag);
    return std::accumulate(pivots, pivots + size_, HUGE_VAL,
                           [](double least, double pivot) { return std::min(least, std::abs(pivot)); });
  }

  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    if (size_ == 0) return;
    if (transposed) {
      KLU2::klu_solve(symbolic_, numeric_, leadingDimension, width, columns, &common_);
    } else {
      KLU2::klu_tsolve(symbolic_, numeric_, leadingDimension, width, columns, &common_);
    }
    if (common_.status < KLU_OK) throw Error("KLU2 has no factors to solve with");
  }

 private:
  /// Factors new values with the pivots of the last, which needs no search for the pattern. The result must
  /// be as stable as fresh pivots would make it.
  bool oldPivotsServe(const MatrixPiece& matrix, Rows& rows) {
    if (KLU2::refactor(rows.start.data(), rows.index.data(), rows.value.data(), symbolic_, numeric_,
                       &common_) == 0)
      return false;
    return backwardErrorOf<double>(*this, matrix, isSymmetric_) <= mostBackwardError / 100;
  }

  bool isSymmetric_;
  double mostGrowth_;
  int size_ = 0;
  double factorBytes_ = 0;
  KLU2::klu_common<double, int> common_{};
  KLU2::klu_symbolic<double, int>* symbolic_ = nullptr;
  KLU2::klu_numeric<double, int>* numeric_ = nullptr;
};

}  // namespace

std::unique_ptr<SerialEngine> makeKlu(MatrixKind structure, double mostGrowth) {
  return std::make_unique<Klu>(structure, mostGrowth);
}

}  // namespace Cimmino::detail
