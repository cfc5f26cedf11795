#pragma once

#include <cmath>
#include <optional>
#include <string>

#include <vector>
#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// A symmetric matrix is given by its lower triangle.
enum class MatrixKind {
  Unsymmetric,
  PositiveDefinite,
  Bordered,  ///< Positive semidefinite but for a border, so that pivoting seldom changes the order.
  Indefinite
};

enum class Precision { Auto, Double, Single };

/// Whether a solver of that name has MUMPS's features: single precision, compression, several ranks,
/// symmetric and out-of-core factors, and singular matrices. "Auto" uses MUMPS where one of them is asked
/// for.
inline bool allowsMumps(const std::string& solver) { return solver == "Auto" || solver == "MUMPS"; }

/// Whether it has symmetric and complex factors, and gives the verdict of MUMPS on a singular matrix.
inline bool factorsAnyKind(const std::string& solver) {
  return allowsMumps(solver) || solver == "Supernodal";
}

/// How a matrix is to be factored. Each solver heeds the options for the features that it has.
struct FactorOptions {
  std::string solver = "MUMPS";  ///< "Auto" chooses from the matrix's pattern.
  Precision precision = Precision::Double;
  double compression = 0;     ///< The low-rank tolerance.
  bool staticPivots = false;  ///< Keeps to the order, and raises the pivots that are too small.
  bool singular = false;      ///< Takes small pivots as null, and so gives a generalized inverse.
  double solves = 200;  ///< How many are expected. They weigh in the choice of the solver and of its fronts.
  /// Minimum degree gives way to nested dissection where it leaves more flops than this for each entry.
  double heavyFlopsPerEntry = HUGE_VAL;
  bool isComplex =
      false;  ///< A whole block is the real form of a complex matrix, which is factored in its place.
  std::string scratchFolder{};   ///< If not empty, the factors are kept in files there.
  bool keepsTinyPivots = false;  ///< Only an exact zero is then a null pivot. A trial must judge the others.
  bool pivotsFreely = false;  ///< Keeps "Auto" from supernodal factors, whose pivots stay in their supernode.

  bool isLight() const { return precision == Precision::Single || compression > 0; }
  bool needsMumps() const { return isLight() || staticPivots || singular || !scratchFolder.empty(); }
  bool isLeftToMumps() const { return solver == "MUMPS" || needsMumps(); }
};

/// What MUMPS holds for each matrix, however small: its structure, its communicators and its buffers. Its own
/// forecast leaves them out, and they outweigh the factors of a block of a hundred rows. They take 40 KB in
/// MUMPS 5.5, and 56 KB in 5.9.
constexpr double mumpsInstanceMegabytes = 0.06;

/// What the analysis expects of the factorization. Flops and entries are real: a complex one counts as four
/// and as two.
struct Forecast {
  double flops = 0;
  double entries = 0;
  double megabytes = 0;         ///< Held on this rank from then on,
  double passingMegabytes = 0;  ///< and taken on top of that while it factors.
  /// Whether further ranks may help. A long chain of small fronts gives them nothing to do, and MUMPS's
  /// recursive mapping of it overflows the stack.
  bool shareable = false;
  int ranks = 1;             ///< That work on it.
  const char* solver = "";   ///< The name of the one that factors it.
  bool isSymmetric = false;  ///< Whether it stores one triangular factor, and not two.
};

/// How a factorization ended, on every rank of the group.
struct Verdict {
  enum Kind {
    Sound,
    Inaccurate,  ///< Too inaccurate to use, or broken down.
    Singular,    ///< A null pivot.
    NoRoom       ///< It needs more memory than it was allowed.
  };
  Kind kind = Sound;
  Id row = -1;                        ///< A row that depends on others, if one is known.
  bool hasNullSpace = false;          ///< Whether a sound set-up suggests that the matrix is singular.
  int recipe = 0;                     ///< Where there are several ways to factor, the last that was needed.
  bool isTried = false;               ///< Whether a trial solve has estimated the next two:
  double inverseNorm = 1;             ///< the norm of the inverse that was made,
  double inverseTrace = 0;            ///< and this rank's share of the square of its Frobenius norm.
  std::optional<Forecast> revised{};  ///< This rank's, if other factors were made than had been analyzed.
  bool hasNullVector = false;         ///< Whether it has found a vector that proves it singular.
};

}  // namespace Cimmino::detail
