#include "Cimmino/adapters/ArraySolver.hpp"

#include <Tpetra_CrsMatrix.hpp>
#include <cstdint>
#include <optional>

#include "Cimmino/adapters/PlainStructure.hpp"
#include "Cimmino/linalg/RowBuilder.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

/// Of complex values it is the real form, which leaves out the imaginary parts that are zero.
template <class Index>
Matrix matrixOf(const Team& team, const ArraySolver::Rows<Index>& a, const double* values, bool isComplex,
                const char* rowName = "row ") {
  const Layout rows(team, a.rows);
  const Layout columns(team, a.columns);
  const Id entries = a.rows > 0 ? a.start[a.rows] - a.base : 0;
  const Index* bad = std::find_if(
      a.index, a.index + entries,
      [first = a.base, size = columns.global()](Index c) { return c < first || c - first >= size; });
  if (bad != a.index + entries) {
    const Id row = std::upper_bound(a.start, a.start + a.rows, bad - a.index + a.base) - a.start - 1;
    throw InputError(text(rowName, rows.first() + row + a.base, " has column ", *bad, ", which is outside ",
                          a.base, " to ", columns.global() - 1 + a.base));
  }
  if (!isComplex) {
    RowBuilder builder(rows, columns, entries);
    builder.addAll(a.start, a.index, values, a.base);
    return builder.finish();
  }
  Id imaginary = 0;
  for (Id k = 0; k < entries; ++k) imaginary += values[2 * k + 1] != 0 ? 1 : 0;
  const Layout realRows(team, Id{2} * a.rows);
  RowBuilder builder(realRows, Layout(team, Id{2} * a.columns), 2 * (entries + imaginary));
  for (int i = 0; i < realRows.local(); ++i) {
    const bool isSecond = i % 2 == 1;
    for (Id k = a.start[i / 2] - a.base; k < a.start[i / 2 + 1] - a.base; ++k) {
      const Id column = Id{2} * (a.index[k] - a.base);
      const double real = values[2 * k], other = values[2 * k + 1];
      if (!isSecond || other != 0) builder.add(column, isSecond ? other : real);
      if (isSecond || other != 0) builder.add(column + 1, isSecond ? real : -other);
    }
    builder.endRow();
  }
  return builder.finish();
}

template <class Index>
void check(const ArraySolver::Rows<Index>& a, const double* values, const std::string& the = "the") {
  if (a.base != 0 && a.base != 1) throw InputError(text("the index base is ", a.base, ", not 0 or 1"));
  if (a.rows < 0 || a.columns < 0) throw InputError("the number of rows or of columns is negative");
  if (a.rows == 0) return;
  if (a.start == nullptr) throw InputError(the + " row pointers are null");
  if (a.start[0] != a.base)
    throw InputError(text(the, " first row pointer is ", a.start[0], ", but the index base is ", a.base));
  if (!std::is_sorted(a.start, a.start + a.rows + 1))
    throw InputError(the + " row pointers are out of order");
  if (a.start[a.rows] > a.base && (a.index == nullptr || values == nullptr))
    throw InputError(the + " column numbers or the values are null");
}

/// Whether the rows have the matrix's entries, in its order, and its maps. Local.
template <class Index>
bool hasPatternOf(const CrsMatrix& matrix, const ArraySolver::Rows<Index>& a) {
  if (a.rows != localSize(*matrix.getRowMap()) || a.columns != localSize(*matrix.getDomainMap()) ||
      a.base != matrix.getIndexBase())
    return false;
  if (a.rows == 0) return true;
  const auto graph = matrix.getCrsGraph()->getLocalGraphHost();
  const auto ids = matrix.getColMap()->getMyGlobalIndices();
  const auto isSameStart = [&](Index given, std::size_t own) {
    return given - a.base == static_cast<Id>(own);
  };
  return std::equal(a.start, a.start + a.rows + 1, graph.row_map.data(), isSameStart) &&
         std::equal(a.index, a.index + (a.start[a.rows] - a.base), graph.entries.data(),
                    [id = ids.data()](Index given, int own) { return given == id[own]; });
}

}  // namespace

struct ArraySolver::State {
  explicit State(MPI_Comm comm) : team(privateTeam(Team(comm))) {}

  Team team;  ///< Outlives the matrix, whose maps borrow its communicator.
  Teuchos::ParameterList parameters;
  std::optional<Solver> solver;
  Teuchos::RCP<CrsMatrix> matrix;  ///< The solver's.
};

ArraySolver::ArraySolver(MPI_Comm comm) : state_(makeSharedUnderLock<State>(comm)) {}

const Team& ArraySolver::team() const { return state_->team; }

const Teuchos::ParameterList& ArraySolver::parameters() const { return state_->parameters; }

void ArraySolver::setParameters(const Teuchos::ParameterList& parameters) {
  const LibraryLock lock;
  if (state_->solver) {
    state_->solver->setParameters(parameters);
  } else {
    team().together([&] { checkParameters(parameters); });
  }
  state_->parameters.setParameters(parameters);
}

template <class Index>
void ArraySolver::setMatrix(const Rows<Index>& rows, const double* values, bool isComplex) {
  const LibraryLock lock;
  const Teuchos::RCP<CrsMatrix> matrix = team().together([&] {
    check(rows, values);
    if (team().any(isComplex) != isComplex)
      throw InputError("the matrix must be complex on all ranks, or on none");
    const Teuchos::RCP<CrsMatrix>& old = state_->matrix;
    const bool mayKeep = state_->solver && !isComplex && !dispatcherOf(solver()).context().isComplex();
    if (mayKeep && !team().any(!hasPatternOf(*old, rows))) {
      if (rows.rows > 0)
        std::copy_n(values, rows.start[rows.rows] - rows.base, old->getLocalMatrixHost().values.data());
      return old;
    }
    const int base = team().max(rows.base);
    return toTpetra(matrixOf(team(), rows, values, isComplex), isComplex ? 2 * base : base);
  });
  adopt(matrix, isComplex);
}

void ArraySolver::setMatrix(Matrix matrix, int base, bool isRealForm) {
  const LibraryLock lock;
  adopt(team().together([&] { return toTpetra(std::move(matrix), base); }), isRealForm);
}

void ArraySolver::adopt(const Teuchos::RCP<CrsMatrix>& matrix, bool isRealForm) {
  std::optional<Solver>& solver = state_->solver;
  if (solver && dispatcherOf(*solver).context().isComplex() == isRealForm) {
    solver->setMatrix(matrix);
  } else {
    const Structure told = solver ? dispatcherOf(*solver).context().structure : Structure();
    solver = Solver(matrix, state_->parameters);
    dispatcherOf(*solver).context().structure = told;
    if (isRealForm) dispatcherOf(*solver).setComplex();
  }
  state_->matrix = matrix;
}

template void ArraySolver::setMatrix(const Rows<std::int32_t>&, const double*, bool);
template void ArraySolver::setMatrix(const Rows<std::int64_t>&, const double*, bool);

void ArraySolver::setStructure(const Told& told) {
  const LibraryLock lock;
  const auto copyOf = [](const Table& table) {
    if (table.rows < 0 || table.columns < 0 ||
        (table.values == nullptr && table.rows > 0 && table.columns > 0))
      throw InputError("a part of the structure has a negative size, or null values");
    Panel panel(table.rows, table.columns);
    for (int j = 0; j < table.columns && table.rows > 0; ++j)
      copyStrided(table.values + std::ptrdiff_t{j} * table.rows, 1, table.rows, &panel(0, j), panel.stride());
    return panel;
  };
  setStructure(team().together([&] {
    PlainStructure plain{copyOf(told.coordinates),
                         copyOf(told.nearNullSpace),
                         copyOf(told.nullSpace),
                         {told.fields, told.fields + told.fieldRows}};
    plain.blockSize = told.blockSize;
    if (!team().any(told.gradient.start != nullptr)) return plain;
    check(told.gradient, told.gradientValues, "the gradient's");
    plain.gradient = matrixOf(team(), told.gradient, told.gradientValues, false, "the gradient's row ");
    return plain;
  }));
}

void ArraySolver::setStructure(PlainStructure plain) {
  const LibraryLock lock;
  solver().setStructure(team().together([&] { return structureOf(team(), std::move(plain)); }));
}

Solver& ArraySolver::solver() {
  if (!state_->solver) throw InputError("there is no matrix yet; set one first");
  return *state_->solver;
}

template <class Work>
void ArraySolver::onVectors(int width, const double* b, double* x, Teuchos::ETransp mode, Work work) {
  const LibraryLock lock;
  const RowMatrix& matrix = *dispatcherOf(solver()).context().matrix;
  MultiVector unknowns, equations;
  team().together([&] {
    if (width < 1) throw InputError(text("there must be 1 or more right-hand sides, not ", width));
    const auto viewOn = [&](const double* values, bool onDomain) {
      using Views = MultiVector::dual_view_type;
      const auto map = onDomain ? matrix.getDomainMap() : matrix.getRangeMap();
      const std::size_t rows = localSize(*map);
      if (rows == 0) return MultiVector(map, width);
      if (values == nullptr) throw InputError("x or b is null");
      const Views::t_host host(const_cast<double*>(values), rows, width);
      return MultiVector(
          map, Views(Kokkos::create_mirror_view_and_copy(Views::t_dev::memory_space(), host), host));
    };
    // b is only read. x is copied, as it may be b, and must stay as it is after a failure.
    unknowns = MultiVector(viewOn(x, mode == Teuchos::NO_TRANS), Teuchos::Copy);
    equations = viewOn(b, mode != Teuchos::NO_TRANS);
  });
  work(unknowns, equations);
  const auto host = unknowns.getLocalViewHost(Tpetra::Access::ReadOnly);
  const std::size_t rows = unknowns.getLocalLength();
  for (int j = 0; j < width && rows > 0; ++j) std::copy_n(&host(0, j), rows, x + j * rows);
}

Result ArraySolver::solve(int width, const double* b, double* x, Teuchos::ETransp mode) {
  Result result;
  onVectors(width, b, x, mode, [&](MultiVector& unknowns, const MultiVector& equations) {
    result = solver().solve(unknowns, equations, mode);
  });
  return result;
}

void ArraySolver::precondition(int width, const double* b, double* x, Teuchos::ETransp mode) {
  onVectors(width, b, x, mode, [&](MultiVector& unknowns, const MultiVector& equations) {
    solver().precondition(unknowns, equations, mode);
  });
}

MatrixArrays arraysOf(Solver& solver) {
  const RowMatrix& matrix = *dispatcherOf(solver).context().matrix;
  const auto host = dynamic_cast<const CrsMatrix&>(matrix).getLocalMatrixHost();
  return {{static_cast<int>(matrix.getGlobalNumRows()), host.graph.row_map.data(), host.graph.entries.data(),
           host.values.data()},
          static_cast<int>(matrix.getGlobalNumCols()),
          static_cast<int>(matrix.getIndexBase())};
}

}  // namespace Cimmino::detail
