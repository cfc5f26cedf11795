#pragma once

#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/iteration/StoppingCriterion.hpp"
#include "Cimmino/linalg/EmptyLines.hpp"
#include "Cimmino/linalg/Hints.hpp"
#include "Cimmino/pipeline/Context.hpp"

namespace Cimmino::detail {

/// The matrix B that the inverses work on, made from the application's: turned as the task needs, checked
/// and scaled. Calls are collective.
class ScaledSystem {
 public:
  /// Of a matrix's local rows.
  struct Fingerprint {
    explicit Fingerprint(const Matrix& copy);
    std::uint64_t pattern = 0;
    std::uint64_t values = 0;
  };

  /// `copy` is `fromTpetra` of the context's matrix. It throws for an entry that is not finite, and
  /// names the application's IDs. Keeps the context. `earlier` is null, or has the same pattern and options,
  /// so that its scaling may serve again.
  ScaledSystem(const Context& context, Task task, Matrix copy, Fingerprint print,
               const ScaledSystem* earlier);

  const Matrix& matrix() const { return matrix_; }
  const Scaling& scaling() const { return scaling_; }
  /// There are none for a fit, or a wide system.
  const Hints& hints() const { return hints_; }
  /// The declared null vectors that the matrix does not annihilate.
  int wrongNullVectors() const { return wrongNullVectors_; }
  ScalingEffort scalingEffort() const { return effort_; }
  /// Whether the columns' factors are those of the earlier values.
  bool hasKeptScaling() const { return kept_ != nullptr; }
  Goal goal() const { return goal_; }
  const Team& team() const { return matrix_.team(); }
  /// B's rows.
  Id size() const { return matrix_.rows().global(); }
  /// Whether an empty row or column makes B singular, or a fit rank-deficient. In a square system, B has a 1
  /// for each pair of an empty row and an empty column, and those do not count.
  bool hasEmptyLine() const { return hasEmptyLine_; }
  /// The first empty row or column of a square system in the application's words, if there is one.
  const std::string& emptyLine() const { return emptyLine_; }
  bool hasEmptyLinesOf(const ScaledSystem& other) const {
    return empty_.rows == other.empty_.rows && empty_.columns == other.empty_.columns;
  }
  /// Throws a `SingularError` if there is such a row or column.
  void refuseEmptyLines() const;

  /// The row of B at a position in the application's words, as in "row 7" or "column 7".
  std::string rowName(Id position) const;
  bool hasPatternOf(const RowMatrix& source, const Fingerprint& print) const;
  bool hasValuesOf(const Fingerprint& print) const { return !team().any(print.values != print_.values); }

  /// The breadth-first levels. Null if the gathered pattern would be too large for the root.
  const MatrixLevels* levels(bool aligned) const;
  /// A view of `b`, or for a damped fit a copy with a zero for each unknown below it.
  Panel stacked(const Panel& b) const;
  /// With the application's own operator. Keeps references.
  JudgedSystem judged() const;

  /// Refuses vectors that are not on the map of the unknowns.
  void checkUnknowns(const MultiVector& x, const char* name) const;
  /// Refuses a guess or right-hand sides that are not on their maps, or hold a value that is not finite,
  /// and a b that is not zero in an empty row.
  void checkVectors(const MultiVector& x, const MultiVector& b) const;

 private:
  void checkFinite(const MultiVector& v, const char* name) const;
  void checkEmptyRows(const Panel& b) const;
  void checkEntries();
  void scaleMatrix(const ScaledSystem* earlier);
  void findEmptyLines();
  bool sameIds(const Map& a, const Map& b) const;
  Id nameOf(const Map& map, const Layout& layout, Id position) const;

  Teuchos::RCP<const Map> domainMap_, rangeMap_;  ///< A's.
  Task task_;
  bool isComplex_;
  const Context* context_;
  double damping_;
  Goal goal_;
  bool isTurned_;  ///< Whether B's rows are A's columns.
  bool hasEmptyLine_ = false;
  EmptyLines empty_;  ///< A's, in a square system.
  std::string emptyLine_;
  Fingerprint print_;
  Matrix matrix_;
  Scaling scaling_;
  Hints hints_;
  int wrongNullVectors_ = 0;
  ScalingEffort effort_ = ScalingEffort::Auto;
  std::shared_ptr<const KeptScaling> kept_;  ///< If that comes from earlier values.
  mutable std::optional<MatrixLevels> levels_;
};

}  // namespace Cimmino::detail
