#pragma once

#include "Cimmino/parallel/Exchange.hpp"

namespace Cimmino::detail {

/// MUMPS's distributed right-hand sides and solutions. It takes the rows of a right-hand side from wherever
/// they lie, but leaves each unknown on the rank that eliminated it. No array here is empty, as MUMPS takes a
/// null pointer for a missing one.
template <class Real>
class SpreadVectors {
 public:
  explicit SpreadVectors(Layout rows) : rows_(std::move(rows)), given_(rows_.local() + 1) {
    std::iota(given_.begin(), given_.end(), static_cast<int>(rows_.first()) + 1);
  }

  /// After each factorization, whose pivoting decides where the unknowns lie.
  void expectSolutionRows(int rows) {
    solved_.assign(rows + 1, 0);
    for (std::optional<Exchange>& way : ways_) way.reset();
  }
  /// For so many real numbers in each row.
  void reserve(int numbers) { solutions_.resize(std::max(solutions_.size(), solved_.size() * numbers + 1)); }

  /// `Data` is MUMPS's structure, and `leadingDimension` counts its values.
  template <class Data>
  void attach(Data& id, Real* columns, int leadingDimension) {
    using Stored = decltype(id.rhs_loc);
    id.nloc_rhs = rows_.local();
    id.irhs_loc = given_.data();
    id.rhs_loc = reinterpret_cast<Stored>(rows_.local() > 0 ? columns : noRows_);
    id.lrhs_loc = std::max(1, leadingDimension);
    id.isol_loc = solved_.data();
    id.sol_loc = reinterpret_cast<Stored>(solutions_.data());
    id.lsol_loc = count(solved_);
  }

  /// After a solve, brings the solutions to the rows' ranks. Collective. It allocates only the first time,
  /// as MUMPS names the unknowns only in a solve.
  void collect(Real* columns, int width, std::size_t leadingDimension, int parts, bool transposed) {
    std::optional<Exchange>& way = ways_[transposed ? 1 : 0];
    if (!way) {
      const Team::Checked mayAllocate(rows_.team());
      way = rows_.team().together([&] {
        std::vector<Id> ids(solved_.begin(), solved_.end() - 1);
        for (Id& id : ids) --id;
        Exchange made(rows_, ids);
        made.reserve(parts * sizeof(Real));
        return made;
      });
    }
    for (int j = 0; j < width; ++j)
      way->exportTo(&solutions_[j * parts * solved_.size()], columns + j * parts * leadingDimension, replace,
                    parts);
  }

 private:
  Layout rows_;
  std::vector<int> given_, solved_;  ///< The numbers of the rows, from 1.
  std::vector<Real> solutions_;
  Real noRows_[2] = {};
  std::optional<Exchange> ways_[2];  ///< For the matrix and for its transpose.
};

}  // namespace Cimmino::detail
