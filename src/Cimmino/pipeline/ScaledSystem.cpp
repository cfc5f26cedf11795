#include "Cimmino/pipeline/ScaledSystem.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <cmath>

#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/core/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

constexpr Id none = std::numeric_limits<Id>::max();

std::uint64_t fingerprintOf(const std::vector<double>& values) {
  std::uint64_t sum = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &values[k], sizeof bits);
    sum += mix(bits + 0x9e3779b97f4a7c15ULL * k);
  }
  return sum;
}

Id nameOf(const Map& map, const Layout& layout, Id position) {
  return layout.team().min(layout.owns(position) ? Id{map.getGlobalElement(layout.localOf(position))} : none);
}

}  // namespace

ScaledSystem::ScaledSystem(const RowMatrix& source, Matrix copy, ScalingType type)
    : domainMap_(source.getDomainMap()),
      rangeMap_(source.getRangeMap()),
      matrix_(std::move(copy)),
      fingerprint_(fingerprintOf(matrix_.local().value)) {
  if (size() != matrix_.columns().global()) {
    throw InputError(
        text("the matrix is ", size(), " x ", matrix_.columns().global(), ", which is not square"));
  }
  if (size() == 0) throw InputError("the matrix has no rows");
  checkEntries();
  scaling_ = scale(matrix_, type);
}

void ScaledSystem::checkEntries() const {
  const Layout& rows = matrix_.rows();
  const Layout& columns = matrix_.columns();
  Id badRow = none;
  Id badColumn = none;
  Id emptyRow = none;
  std::vector<int> filled(matrix_.localColumns());
  for (int i = rows.local() - 1; i >= 0; --i) {
    bool empty = true;
    matrix_.local().forRow(i, [&](int c, double value) {
      if (!std::isfinite(value)) {
        badRow = rows.first() + i;
        badColumn = matrix_.columnId(c);
      }
      if (value != 0) {
        empty = false;
        filled[c] = 1;
      }
    });
    if (empty) emptyRow = rows.first() + i;
  }
  matrix_.combineGhosts(filled, larger);
  const auto gap = std::find(filled.begin(), filled.begin() + columns.local(), 0) - filled.begin();

  if (const Id row = team().min(badRow); row != none) {
    const Id column = nameOf(*domainMap_, columns, team().min(badRow == row ? badColumn : none));
    throw InputError(text("the matrix has a NaN or an infinity in row ", rowName(row), ", column ", column));
  }
  if (const Id row = team().min(emptyRow); row != none) {
    throw SingularError(text("row ", rowName(row), " is empty, so the matrix is singular"));
  }
  if (const Id column = team().min(gap < columns.local() ? columns.first() + gap : none); column != none) {
    throw SingularError(
        text("column ", nameOf(*domainMap_, columns, column), " is empty, so the matrix is singular"));
  }
}

Id ScaledSystem::rowName(Id position) const { return nameOf(*rangeMap_, matrix_.rows(), position); }

bool ScaledSystem::hasValuesOf(const Matrix& copy) const {
  return !team().any(fingerprintOf(copy.local().value) != fingerprint_);
}

bool ScaledSystem::sameIds(const Map& a, const Map& b) const {
  // Tpetra's own comparison communicates on some paths only, and so would hang on a mistake of one rank.
  bool same = localSize(a) == localSize(b);
  for (int i = 0; same && &a != &b && i < localSize(a); ++i) {
    same = a.getGlobalElement(i) == b.getGlobalElement(i);
  }
  return !team().any(!same);
}

bool ScaledSystem::hasMapsOf(const RowMatrix& source) const {
  return sameIds(*domainMap_, *source.getDomainMap()) && sameIds(*rangeMap_, *source.getRangeMap());
}

void ScaledSystem::checkDomainVector(const MultiVector& x, const char* name) const {
  if (!sameIds(*x.getMap(), *domainMap_)) throw InputError(text(name, " is not on the matrix's domain map"));
}

void ScaledSystem::checkRangeVector(const MultiVector& b, const char* name) const {
  if (!sameIds(*b.getMap(), *rangeMap_)) throw InputError(text(name, " is not on the matrix's range map"));
}

void ScaledSystem::checkFinite(const MultiVector& v, const char* name) const {
  Panel column(static_cast<int>(v.getLocalLength()), 1);
  for (int j = 0; j < static_cast<int>(v.getNumVectors()); ++j) {
    copyColumns(v, j, column);
    for (int i = 0; i < column.rows(); ++i) {
      if (std::isfinite(column(i, 0))) continue;
      throw InputError(
          text(name, " has a NaN or an infinity in row ", v.getMap()->getGlobalElement(i),
               v.getNumVectors() > 1 ? text(" of column ", j + v.getMap()->getIndexBase()) : ""));
    }
  }
  team().checkpoint();
}

}  // namespace Cimmino::detail
