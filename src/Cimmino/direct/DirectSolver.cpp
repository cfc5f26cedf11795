#include "Cimmino/direct/DirectSolver.hpp"

#include <Amesos2_Factory.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_MultiVector.hpp>

#include "Cimmino/direct/Amesos2Engine.hpp"
#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

using EngineSolver = Amesos2Engine<CrsMatrix, MultiVector>;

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
  for (const char* spelling :
       {"MUMPS", "KLU2", "Basker", "SuperLU", "PARDISOMKL", "LAPACK", "Band", "Supernodal", "Auto"}) {
    std::string known = spelling;
    if (!factorsAnyKind(known) && known != "Band" && !Amesos2::query(known)) continue;
    if (lowered(name) == lowered(known)) return known;
    usable += (usable.empty() ? "" : ", ") + known;
  }
  throw InputError(
      text("\"Projection/Solver\" is \"", name, "\", which is not available; this build has ", usable));
}

/// Running out of communicators inside MUMPS would abort the job. Open MPI has 65,536, and MPICH about 2,000.
void requireRoomForSolvers(const std::string& name, int blocks) {
  constexpr int perBlock = 2;   // That a MUMPS instance keeps.
  constexpr int reserved = 32;  // For those that it and others take for a while.
  constexpr int surelyEnough = 50;
  constexpr int mostBlocks = 25'000;
  if (blocks <= surelyEnough || !factorsAnyKind(name)) return;
  const int room = blocks > mostBlocks
                       ? mostBlocks
                       : (spareCommunicators(perBlock * blocks + reserved) - reserved) / perBlock;
  if (blocks <= room) return;
  throw InputError(text("a rank would hold ", blocks, " factored blocks, and this MPI has communicators for ",
                        std::max(0, room), "; use fewer blocks, more ranks, or Projection/Form=Sweep"));
}

struct DirectSolver::State {
  /// Collective.
  void load(const Team& group, SplitCsr piece) {
    imaginary = std::move(piece.imaginary);
    if (mirror) piece.real = mirrored(piece.real);
    const Layout rows(group, piece.real.rows());
    if (group.any(!group.isRoot() && rows.local() > 0)) {
      std::vector<int> numbers(rows.global(), -1);
      Compressed touched = compress(std::exchange(piece.real, {}), numbers);
      matrix =
          toTpetra(rows, rows, std::move(touched.matrix), {touched.columns.begin(), touched.columns.end()});
      vectorMap = matrix->getRowMap();
    } else {
      vectorMap = mapOf(rows);
      matrix = toTpetra(group, vectorMap, vectorMap, vectorMap, std::move(piece.real));
    }
    group.checkpoint();
  }

  bool mirror = false;
  bool transposed = false;
  int parts = 1;  ///< 2 for a complex matrix.
  std::vector<double> imaginary;
  Teuchos::RCP<CrsMatrix> matrix;  ///< Null once an engine has been asked to factor it.
  Teuchos::RCP<const Map> vectorMap;
  Teuchos::RCP<Amesos2::Solver<CrsMatrix, MultiVector>> solver;
  EngineSolver* engine = nullptr;  ///< The same, unless that is one of Amesos2's own.
  std::string name;
  Teuchos::RCP<MultiVector> columns;
  const double* place = nullptr;   ///< Of `columns`.
  Teuchos::RCP<MultiVector> copy;  ///< For solvers that cannot work in place.
};

DirectSolver::DirectSolver(const FactorOptions& options, const Team& group, MatrixKind structure,
                           SplitCsr matrix, std::vector<int> order)
    : group_(group), state_(std::make_unique<State>()) {
  State& s = *state_;
  std::unique_ptr<Engine> engine = makeEngine(group, structure, options);
  s.mirror = !engine && structure != MatrixKind::Unsymmetric;
  s.parts = options.isComplex ? 2 : 1;
  s.name = options.solver;
  s.load(group, std::move(matrix));
  if (engine) {
    const auto solver =
        Teuchos::rcp(new EngineSolver(s.matrix, s.imaginary, s.parts, std::move(engine), std::move(order)));
    s.engine = solver.get();
    s.solver = solver;
  } else {
    s.solver = Amesos2::create<CrsMatrix, MultiVector>(options.solver, s.matrix);
  }
}

DirectSolver::~DirectSolver() = default;

Forecast DirectSolver::analyze() {
  state_->solver->symbolicFactorization();
  if (state_->engine != nullptr) {
    Forecast share = state_->engine->forecast();
    share.ranks = group_.size();
    share.flops /= share.ranks;
    share.entries /= share.ranks;
    return share;
  }
  const auto entries = static_cast<double>(state_->matrix->getGlobalNumEntries());
  Forecast forecast{entries, entries, 12 * entries / megabyte};
  forecast.solver = state_->name.c_str();
  return forecast;
}

std::vector<int> DirectSolver::order() const {
  return state_->engine != nullptr ? state_->engine->engine().order() : std::vector<int>();
}

std::vector<int> DirectSolver::matchedColumns() const {
  return state_->engine != nullptr ? state_->engine->engine().matchedColumns() : std::vector<int>();
}

void DirectSolver::setValues(SplitCsr matrix) {
  state_->load(group_, std::move(matrix));
  state_->solver->setA(state_->matrix, Amesos2::SYMBFACT);
}

Verdict DirectSolver::factor(double megabytes) {
  State& s = *state_;
  if (s.engine != nullptr) {
    if (!s.engine->hasMatrix()) return s.engine->verdict();
    s.engine->allow(megabytes);
    s.matrix = Teuchos::null;
  }
  try {
    s.solver->numericFactorization();
  } catch (const std::runtime_error&) {
    // Amesos2's own solvers report a zero pivot so, and name no row.
    if (s.engine != nullptr) throw;
    return {Verdict::Inaccurate};
  }
  if (s.engine == nullptr) return {};
  if (!s.engine->hasMatrix()) s.imaginary = std::vector<double>();
  return s.engine->verdict();
}

Strided DirectSolver::workspace(int width, std::vector<double>& memory, bool mayBeByRows) {
  State& s = *state_;
  const std::size_t rows = localSize(*s.vectorMap);
  const bool isByRows = s.engine != nullptr && s.engine->prepareSolves(width, mayBeByRows);
  width *= s.parts;
  memory.resize(std::max(memory.size(), rows * width));
  if (s.columns.is_null() || s.place != memory.data() ||
      static_cast<int>(s.columns->getNumVectors()) != width) {
    using Views = MultiVector::dual_view_type;
    const Views::t_host view(memory.data(), rows, width);
    s.columns = Teuchos::rcp(new MultiVector(s.vectorMap, Views(view, view)));
    if (s.engine == nullptr) s.copy = Teuchos::rcp(new MultiVector(s.vectorMap, width));
    s.place = memory.data();
  }
  if (isByRows) return {memory.data(), width, 1};
  return {memory.data(), 1, static_cast<std::ptrdiff_t>(rows) * s.parts};
}

void DirectSolver::solve(bool transposed) {
  State& s = *state_;
  if (s.engine != nullptr) {
    s.engine->setTransposed(transposed);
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
