#pragma once

#include <memory>

#include "Cimmino/core/Result.hpp"
#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

/// The application's system, and the scaled matrix B that the projections work on.
struct JudgedSystem {
  Goal goal;
  PanelMap multiply, multiplyTransposed;  ///< By the application's own operator, on home panels.
  const Matrix& scaled;
  const Scaling& scaling;
  bool isComplex = false;   ///< In real form, where each entry stands twice.
  bool isSingular = false;  ///< As far as is known. Set for the backward error only.
};

/// How one column of an iterate stands with the stopping test.
struct Rating {
  Residual residual;
  double value = 0;  ///< What is compared with the tolerance.
  /// The value by which iterates are compared with each other. Unlike `value`, a few huge rows do not
  /// dominate it.
  double steady = 0;
  double hidden = 1;  ///< Least squares: how far the residual must fall beyond the tolerance, for huge rows
                      ///< not to hide others.
};

/// Holds iterates to the stopping test, by the residual of the application's own matrix, and says which
/// correction `B d = f` would improve them. It alone declares convergence. Its panels are home panels.
class StoppingCriterion {
 public:
  /// An iterate, and what its freshly computed residual says of it.
  struct Iterate {
    struct Column {
      Rating rating;
      Norms f;
      bool isAtRounding = false;     ///< Whether the residual is as small as double precision makes likely.
      bool hasOnlyHugeRows = false;  ///< Whether f holds only a few huge rows, as all the others pass.
    };
    Panel x;
    Panel f;
    std::vector<Column> columns;
  };

  /// Norms of a correction's residual `f - B d`, and of `offset + d`.
  struct Reading {
    double unscaled;  ///< The 2-norm of `Dr^-1 (f - B d)`, over `unscaledSize`.
    Norms residual, sum;
    double hidden = 1;  ///< As last measured.
  };

  /// Keeps references. The guess serves as the measure of a wide system whose right-hand side is zero.
  static std::unique_ptr<StoppingCriterion> create(const JudgedSystem& system, const Panel& b,
                                                   const Panel& guess, const IterationOptions& options);
  virtual ~StoppingCriterion() = default;

  virtual Iterate measure(Panel x) const = 0;
  /// What a correction adds to, by B's columns.
  virtual Panel offset(const Iterate& iterate) const = 0;
  /// `X += the change that D stands for`.
  virtual void addCorrection(const Panel& d, Panel& x) const = 0;
  virtual Rating rate(int column, const Reading& reading) const = 0;
  /// Keeps the squares of a column's unscaled residual in range.
  virtual double unscaledSize(int column) const = 0;
  /// A rough estimate of `|x - x_true|_inf`, for a given estimate of `|B^+|`.
  virtual double likelyError(int column, const Rating& rating, double inverseNorm) const = 0;

  bool passes(const Rating& rating) const {
    return options_.test == StoppingTest::Residual ? rating.value <= options_.tolerance
                                                   : rating.value < options_.tolerance;
  }
  /// Whether `a` is better than `b`, by the given factor. The steady value decides, until it passes.
  bool isBetter(const Rating& a, const Rating& b, double factor = 1) const {
    const auto steady = [&](const Rating& r) {
      return std::max(r.steady, hugeRowFactor * options_.tolerance);
    };
    return steady(a) < factor * steady(b) || (steady(a) <= steady(b) && a.value < factor * b.value);
  }
  bool needsBackwardError() const { return options_.test == StoppingTest::BackwardError; }
  Goal goal() const { return system_.goal; }
  const Scaling& scaling() const { return system_.scaling; }
  const Team& team() const { return system_.scaled.team(); }

 protected:
  /// The steady value is at most this many times the residual of the scaled system.
  static constexpr double hugeRowFactor = 10;
  /// A residual of this share of the iterate's norm is as small as rounding makes likely.
  static constexpr double roundingLevel = 1e-15;

  StoppingCriterion(const JudgedSystem& system, const Panel& b, const IterationOptions& options)
      : system_(system), b_(b), options_(options) {}

  /// `b - A x`
  Panel residualOf(const Panel& x) const;
  /// The largest of some positive factors over all ranks, divided by the root of their number.
  double spreadOf(const std::vector<double>& factors) const;

  const JudgedSystem& system_;
  const Panel& b_;
  const IterationOptions& options_;
};

using CriterionPointer = std::unique_ptr<StoppingCriterion>;
CriterionPointer makeResidualCriterion(const JudgedSystem& system, const Panel& b, const Panel& guess,
                                       const IterationOptions& options);
CriterionPointer makeLeastSquaresCriterion(const JudgedSystem& system, const Panel& b,
                                           const IterationOptions& options);

}  // namespace Cimmino::detail
