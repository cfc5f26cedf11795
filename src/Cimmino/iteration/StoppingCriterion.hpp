#pragma once

#include <memory>

#include "Cimmino/core/Result.hpp"
#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

/// The application's system, and the scaled matrix B that the inverses work on.
struct JudgedSystem {
  Goal goal;
  PanelMap multiply, multiplyTransposed;  ///< By the application's own operator, on application panels.
  const Matrix& scaled;
  const Scaling& scaling;
  bool isComplex = false;   ///< In real form, where each entry stands twice.
  bool isDamped = false;    ///< Then the last entry but one in each row of B is the damping's.
  bool isSingular = false;  ///< As far as is known. Set for the backward error only.
  /// Whether exact factors have shown B to be regular, so that a huge iterate is no sign of singularity.
  std::function<bool()> isRegular = [] { return false; };

  /// `b - A x`
  Panel residual(const Panel& x, const Panel& b) const {
    Panel r = b.withWidth(b.width());
    multiply(x, r);
    axpby(1, b, -1, r);
    return r;
  }
};

/// How one column of an iterate stands with the stopping test.
struct Rating {
  Residual residual;
  double value = 0;  ///< What is compared with the tolerance.
  /// The value by which iterates are compared with each other. Unlike `value`, a few huge rows do not
  /// dominate it.
  double ranking = 0;
  double tightening = 1;  ///< Least squares: a factor of at least 1 on the relative residual. It makes sure
                          ///< that the residual with balanced rows is within 10 times the tolerance.
};

/// Holds iterates to the stopping test, by the residual of the application's own matrix, and says which
/// correction `B d = f` would improve them. It alone declares convergence. Its panels are distributed as the
/// application's vectors are.
class StoppingCriterion {
 public:
  /// An iterate, and what its freshly computed residual says of it.
  struct Iterate {
    struct Column {
      Rating rating;
      Norms f;
      bool isAtRounding = false;     ///< Whether the residual is as small as double precision makes likely.
      double rounding = 0;           ///< About the 2-norm that rounding x and b gives the scaled residual.
      bool hasOnlyHugeRows = false;  ///< Whether f holds only a few huge rows, as all the others pass.
    };
    Panel x;
    Panel f;
    std::vector<Column> columns;
  };

  /// What a cycle measures of a correction d.
  struct Reading {
    double unscaled;        ///< The 2-norm of `Dr^-1 (f - B d)`, over `unscaledSize`.
    Norms residual;         ///< Of `f - B d`. For a fit that is the scaled normal residual, `Dr A^T r`.
    Norms sum;              ///< Of `offset + d`: the scaled iterate, or for a fit `b - A x`.
    double tightening = 1;  ///< As last measured.
  };

  /// Keeps references to `b` and the options. The guess serves as the measure of a wide system whose
  /// right-hand side is zero.
  static std::unique_ptr<StoppingCriterion> create(const JudgedSystem& system, const Panel& b,
                                                   const Panel& guess, const IterationOptions& options);
  virtual ~StoppingCriterion() = default;

  virtual Iterate measure(Panel x) const = 0;
  /// The vector to which a correction d is added for `rate`: the scaled iterate, or minus the residual of a
  /// fit.
  virtual Panel offset(const Iterate& iterate) const = 0;
  /// `X += the change that D stands for`.
  virtual void addCorrection(const Panel& d, Panel& x) const = 0;
  virtual Rating rate(int column, const Reading& reading) const = 0;
  /// The norm that the unscaled residual is divided by: `|b|`, or `|A|_F |b|` for a fit.
  virtual double unscaledSize(int column) const = 0;
  /// The norm of the right-hand side that `|B^+|` magnifies: `|Dr b|`, or `|b|` for a fit.
  virtual double scaledSize(int column) const = 0;

  bool passes(const Rating& rating) const {
    return options_.test == StoppingTest::Residual ? rating.value <= options_.tolerance
                                                   : rating.value < options_.tolerance;
  }
  /// Whether `a` is better than `b`, by the given factor. The ranking value decides, until it passes.
  bool isBetter(const Rating& a, const Rating& b, double factor = 1) const {
    const auto ranking = [&](const Rating& r) {
      return std::max(r.ranking, hugeRowFactor * options_.tolerance);
    };
    return ranking(a) < factor * ranking(b) || (ranking(a) <= ranking(b) && a.value < factor * b.value);
  }
  bool needsBackwardError() const { return options_.test == StoppingTest::BackwardError; }
  const JudgedSystem& system() const { return system_; }
  const Panel& rightHandSide() const { return b_; }
  const Scaling& scaling() const { return system_.scaling; }
  const Team& team() const { return system_.scaled.team(); }

 protected:
  /// The ranking value is at most this many times the residual of the scaled system.
  static constexpr double hugeRowFactor = 10;
  /// A residual of this share of the iterate's norm is as small as rounding makes likely.
  static constexpr double roundingLevel = 1e-15;

  StoppingCriterion(const JudgedSystem& system, const Panel& b, const IterationOptions& options)
      : system_(system), b_(b), options_(options) {}

  /// Lowers the values of a rating, so that a residual of that norm passes if it is within the absolute
  /// tolerance.
  Rating withAbsoluteTolerance(Rating rating, double norm) const;
  /// Whether the residual is held against anything but the norm of b.
  bool needsReference() const {
    const Reference& named = options_.reference;
    return !needsBackwardError() && (named.start || std::isfinite(named.fixed) || named.share != 1);
  }
  Panel residualOf(const Panel& x) const { return system_.residual(x, b_); }

  const JudgedSystem system_;
  const Panel& b_;
  const IterationOptions& options_;
};

using CriterionPointer = std::unique_ptr<StoppingCriterion>;

}  // namespace Cimmino::detail
