#include "Cimmino/projection/DirectSolver.hpp"

#include <Amesos2_Factory.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_MultiVector.hpp>

#include "Cimmino/core/Text.hpp"
#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/projection/Amesos2Mumps.hpp"

namespace Cimmino::detail {
namespace {

using MumpsSolver = Amesos2Mumps<CrsMatrix, MultiVector>;

/// Both triangles from the lower one, with sorted rows.
Csr mirrored(const Csr& lower) {
  const Csr upper = transpose(lower, lower.rows());
  const Csr sorted = transpose(upper, lower.rows());
  Csr full;
  full.reserve(2 * lower.entries());
  for (int i = 0; i < lower.rows(); ++i) {
    sorted.forRow(i, [&](int j, double value) { full.append(j, value); });
    upper.forRow(i, [&](int j, double value) {
      if (j != i) full.append(j, value);
    });
    full.endRow();
  }
  return full;
}

}  // namespace

std::string usableSolverName(const std::string& name) {
  // Tacho is left out: Trilinos 13.2's crashes on blocks of a few thousand rows.
  std::string usable;
  for (const char* spelling : {"MUMPS", "KLU2", "Basker", "SuperLU", "PARDISOMKL", "LAPACK"}) {
    std::string known = spelling;
    if (known != MumpsSolver::name && !Amesos2::query(known)) continue;
    if (lowered(name) == lowered(known)) return known;
    usable += (usable.empty() ? "" : ", ") + known;
  }
  throw InputError(
      text("\"Projection/Solver\" is \"", name, "\", which is not available; this build has ", usable));
}

struct DirectSolver::State {
  Team group;
  Layout layout;
  bool mirror;
  Teuchos::RCP<CrsMatrix> matrix = {};
  Teuchos::RCP<Amesos2::Solver<CrsMatrix, MultiVector>> solver = {};
  const MumpsSolver* mumps = nullptr;
  Teuchos::RCP<MultiVector> columns = {};
  const double* place = nullptr;        ///< Of `columns`.
  Teuchos::RCP<MultiVector> copy = {};  ///< For solvers that cannot work in place.
};

DirectSolver::DirectSolver(const std::string& name, const Team& group, Structure structure, const Csr& matrix,
                           OrderingHints hints) {
  const bool isMumps = name == MumpsSolver::name;
  state_ = std::make_unique<State>(
      State{group, Layout(group, matrix.rows()), !isMumps && structure != Structure::Unsymmetric});
  State& s = *state_;
  std::vector<Id> ids(matrix.rows());
  std::iota(ids.begin(), ids.end(), 0);
  s.matrix = s.mirror ? toTpetra(s.layout, s.layout, mirrored(matrix), ids)
                      : toTpetra(s.layout, s.layout, matrix, ids);
  group.checkpoint();
  if (isMumps) {
    const auto mumps = Teuchos::rcp(new MumpsSolver(s.matrix, group, structure, std::move(hints)));
    s.mumps = mumps.get();
    s.solver = mumps;
  } else {
    s.solver = Amesos2::create<CrsMatrix, MultiVector>(name, s.matrix);
  }
}

DirectSolver::~DirectSolver() = default;

Forecast DirectSolver::analyze() {
  state_->solver->symbolicFactorization();
  if (state_->mumps != nullptr) return state_->mumps->forecast();
  const auto entries = static_cast<double>(state_->matrix->getGlobalNumEntries());
  return {entries, entries, 12 * entries / megabyte};
}

std::vector<int> DirectSolver::order() const {
  return state_->mumps != nullptr ? state_->mumps->order() : std::vector<int>();
}

void DirectSolver::setValues(const Csr& matrix) {
  const auto values = state_->matrix->getLocalMatrixHost().values;
  const auto store = [&](const Csr& from) { std::copy(from.value.begin(), from.value.end(), values.data()); };
  if (state_->mirror) {
    store(mirrored(matrix));
  } else {
    store(matrix);
  }
  state_->solver->setA(state_->matrix, Amesos2::SYMBFACT);
}

Verdict DirectSolver::factor() {
  try {
    state_->solver->numericFactorization();
  } catch (const std::runtime_error&) {
    // Amesos2's own solvers report a zero pivot so, and name no row.
    if (state_->mumps != nullptr) throw;
    return {true, -1};
  }
  return state_->mumps != nullptr ? state_->mumps->verdict() : Verdict{};
}

Strided DirectSolver::workspace(int width, std::vector<double>& memory) {
  State& s = *state_;
  const std::size_t rows = s.layout.local();
  memory.resize(std::max(memory.size(), rows * width));
  if (s.columns.is_null() || s.place != memory.data() ||
      static_cast<int>(s.columns->getNumVectors()) != width) {
    using Views = MultiVector::dual_view_type;
    const Views::t_host view(memory.data(), rows, width);
    s.columns = Teuchos::rcp(new MultiVector(s.matrix->getRowMap(), Views(view, view)));
    if (s.mumps == nullptr) s.copy = Teuchos::rcp(new MultiVector(s.matrix->getRowMap(), width));
    s.place = memory.data();
  }
  return {memory.data(), 1, static_cast<std::ptrdiff_t>(rows)};
}

void DirectSolver::solve() {
  State& s = *state_;
  if (!s.copy.is_null()) s.copy->assign(*s.columns);
  s.solver->solve(s.columns.ptr(), (s.copy.is_null() ? s.columns : s.copy).getConst().ptr());
}

}  // namespace Cimmino::detail
