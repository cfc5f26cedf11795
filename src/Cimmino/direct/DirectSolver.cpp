#include "Cimmino/direct/DirectSolver.hpp"

#include <Amesos2_Factory.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_MultiVector.hpp>

#include "Cimmino/direct/Amesos2Mumps.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Text.hpp"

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
  for (const char* spelling : {"MUMPS", "KLU2", "Basker", "SuperLU", "PARDISOMKL", "LAPACK", "Auto"}) {
    std::string known = spelling;
    if (!allowsMumps(known) && !Amesos2::query(known)) continue;
    if (lowered(name) == lowered(known)) return known;
    usable += (usable.empty() ? "" : ", ") + known;
  }
  throw InputError(
      text("\"Projection/Solver\" is \"", name, "\", which is not available; this build has ", usable));
}

struct DirectSolver::State {
  bool mirror = false;
  bool transposed = false;
  Teuchos::RCP<CrsMatrix> matrix;
  Teuchos::RCP<const Map> vectorMap;
  Teuchos::RCP<Amesos2::Solver<CrsMatrix, MultiVector>> solver;
  MumpsSolver* mumps = nullptr;
  Teuchos::RCP<MultiVector> columns;
  const double* place = nullptr;   ///< Of `columns`.
  Teuchos::RCP<MultiVector> copy;  ///< For solvers that cannot work in place.
};

DirectSolver::DirectSolver(const FactorOptions& options, const Team& group, Structure structure,
                           const Csr& matrix, std::vector<int> order)
    : group_(group), state_(std::make_unique<State>()) {
  State& s = *state_;
  const bool isMumps = allowsMumps(options.solver);
  s.mirror = !isMumps && structure != Structure::Unsymmetric;
  const Layout rows(group, matrix.rows());
  const Layout onRoot(group, group.isRoot() ? rows.global() : 0);
  if (group.any(rows.local() != onRoot.local())) {
    std::vector<int> numbers(rows.global(), -1);
    const Compressed piece = compress(matrix, numbers);
    s.matrix = toTpetra(rows, rows, piece.matrix, {piece.columns.begin(), piece.columns.end()});
    s.vectorMap = mapOf(onRoot);
  } else {
    std::vector<Id> ids(matrix.rows());
    std::iota(ids.begin(), ids.end(), 0);
    s.matrix = s.mirror ? toTpetra(rows, rows, mirrored(matrix), ids) : toTpetra(rows, rows, matrix, ids);
    s.vectorMap = s.matrix->getRowMap();
  }
  group.checkpoint();
  if (isMumps) {
    const auto mumps = Teuchos::rcp(new MumpsSolver(s.matrix, group, structure, options, std::move(order)));
    s.mumps = mumps.get();
    s.solver = mumps;
  } else {
    s.solver = Amesos2::create<CrsMatrix, MultiVector>(options.solver, s.matrix);
  }
}

DirectSolver::~DirectSolver() = default;

Forecast DirectSolver::analyze() {
  state_->solver->symbolicFactorization();
  if (state_->mumps != nullptr) {
    Forecast share = state_->mumps->forecast();
    share.ranks = group_.size();
    share.flops /= share.ranks;
    share.entries /= share.ranks;
    return share;
  }
  const auto entries = static_cast<double>(state_->matrix->getGlobalNumEntries());
  return {entries, entries, 12 * entries / megabyte};
}

std::vector<int> DirectSolver::order() const {
  return state_->mumps != nullptr ? state_->mumps->mumps().order() : std::vector<int>();
}

std::vector<int> DirectSolver::matchedColumns() const {
  return state_->mumps != nullptr ? state_->mumps->mumps().matchedColumns() : std::vector<int>();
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

Verdict DirectSolver::factor(double megabytes) {
  if (state_->mumps != nullptr) state_->mumps->allow(megabytes);
  try {
    state_->solver->numericFactorization();
  } catch (const std::runtime_error&) {
    // Amesos2's own solvers report a zero pivot so, and name no row.
    if (state_->mumps != nullptr) throw;
    return {Verdict::Inaccurate};
  }
  return state_->mumps != nullptr ? state_->mumps->verdict() : Verdict{};
}

Strided DirectSolver::workspace(int width, std::vector<double>& memory) {
  State& s = *state_;
  const std::size_t rows = localSize(*s.vectorMap);
  memory.resize(std::max(memory.size(), rows * width));
  if (s.columns.is_null() || s.place != memory.data() ||
      static_cast<int>(s.columns->getNumVectors()) != width) {
    using Views = MultiVector::dual_view_type;
    const Views::t_host view(memory.data(), rows, width);
    s.columns = Teuchos::rcp(new MultiVector(s.vectorMap, Views(view, view)));
    if (s.mumps == nullptr) s.copy = Teuchos::rcp(new MultiVector(s.vectorMap, width));
    s.place = memory.data();
  }
  return {memory.data(), 1, static_cast<std::ptrdiff_t>(rows)};
}

void DirectSolver::solve(bool transposed) {
  State& s = *state_;
  if (s.mumps != nullptr) {
    s.mumps->setTransposed(transposed);
  } else if (std::exchange(s.transposed, transposed) != transposed) {
    const auto list = Teuchos::parameterList("Amesos2");
    list->set("Transpose", transposed);
    list->sublist(s.solver->name()).set("Trans", transposed ? "TRANS" : "NOTRANS");
    s.solver->setParameters(list);
  }
  if (!s.copy.is_null()) s.copy->assign(*s.columns);
  s.solver->solve(s.columns.ptr(), (s.copy.is_null() ? s.columns : s.copy).getConst().ptr());
}

}  // namespace Cimmino::detail
