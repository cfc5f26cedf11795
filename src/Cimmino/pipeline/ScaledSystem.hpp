#pragma once

#include "Cimmino/core/Panel.hpp"
#include "Cimmino/core/Types.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// The application's matrix, checked and scaled.
class ScaledSystem {
 public:
  /// `copy` is `fromTpetra` of `source`. A matrix that cannot be solved is refused, by its own IDs.
  ScaledSystem(const RowMatrix& source, Matrix copy, ScalingType type);

  const Matrix& matrix() const { return matrix_; }
  const Scaling& scaling() const { return scaling_; }
  const Team& team() const { return matrix_.team(); }
  Id size() const { return matrix_.rows().global(); }

  /// The application's ID of the row at a position. Collective.
  Id rowName(Id position) const;
  /// Whether another copy of the same pattern has the values that this one had before scaling. Collective.
  bool hasValuesOf(const Matrix& copy) const;

  /// Refuse vectors that are not on the maps, or that hold a value that is not finite. Collective.
  void checkDomainVector(const MultiVector& x, const char* name) const;
  void checkRangeVector(const MultiVector& b, const char* name) const;
  void checkFinite(const MultiVector& v, const char* name) const;

  const Teuchos::RCP<const Map>& domainMap() const { return domainMap_; }
  bool hasMapsOf(const RowMatrix& source) const;

 private:
  void checkEntries() const;
  bool sameIds(const Map& a, const Map& b) const;

  Teuchos::RCP<const Map> domainMap_, rangeMap_;
  Matrix matrix_;
  std::uint64_t fingerprint_;
  Scaling scaling_;
};

}  // namespace Cimmino::detail
