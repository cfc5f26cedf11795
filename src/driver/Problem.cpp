#include "driver/Problem.hpp"

#include <Tpetra_CrsMatrix.hpp>
#include <cstdio>

#include "Cimmino/adapters/PlainStructure.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/EmptyLines.hpp"
#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::driver {

using namespace detail;

namespace {

/// Without a right-hand side, the solve is a test of the matrix, in which a missing equation must not pass.
void refuseEmptyLines(const Matrix& a, int parts, const SolverOptions& options) {
  if (options.asksForLeastSquares()) return;
  const EmptyLines empty = emptyLinesOf(a);
  if (!empty.any()) return;
  throw SingularError(text(
      empty.rows.empty() ? "column " : "row ",
      (empty.rows.empty() ? empty.columns : empty.rows)[0] / parts + 1,
      " is empty, so the matrix is singular; give a right-hand side that it can meet, or --least-squares"));
}

/// `rows` are those of the file's matrix.
PlainStructure readStructure(const Request& request, const Layout& rows, bool isComplex,
                             std::vector<std::string>& notes) {
  const Team& team = rows.team();
  const auto read = [&](const std::string& path, const Layout& layout, bool mayBeComplex = false) {
    if (path.empty()) return Panel();
    Vectors given = readVectors(layout, opening(path), Role::Structure);
    notes.insert(notes.end(), given.notes.begin(), given.notes.end());
    if (given.imaginary && !mayBeComplex) throw InputError(path + ": its values must be real");
    if (!mayBeComplex) return std::move(given.real);
    return realForm(given.real,
                    given.imaginary ? std::move(*given.imaginary) : given.real.withWidth(given.real.width()));
  };
  PlainStructure plain;
  if (!request.gradient.empty()) {
    MatrixFile file = readMatrix(team, opening(request.gradient), false);
    if (file.imaginary) throw InputError(request.gradient + ": its values must be real");
    if (file.matrix.rows().global() != rows.global()) {
      throw InputError(text(request.gradient, ": the gradient has ", file.matrix.rows().global(),
                            " rows, but the matrix has ", rows.global()));
    }
    plain.gradient = std::move(file.matrix);
  }
  plain.coordinates = read(request.coordinates, plain.gradient ? plain.gradient->columns() : rows);
  plain.nearNullSpace = read(request.nearNullSpace, rows);
  plain.nullSpace = read(request.nullSpace, rows, isComplex);
  const Panel fields = read(request.fields, rows);
  for (int i = 0; i < fields.rows(); ++i) {
    const double field = fields(i, 0);
    if (fields.width() > 1 || field < 0 || field > std::numeric_limits<int>::max() ||
        field != std::floor(field))
      throw InputError(
          text(request.fields, ": row ", rows.first() + i + 1, " must hold one whole number from 0 up"));
    plain.fields.push_back(static_cast<int>(field));
  }
  return plain;
}

}  // namespace

Problem::Problem(const Team& team, const Request& request, const std::string& name, bool vectors,
                 const Teuchos::ParameterList& parameters)
    : name_(name), mode_(request.transpose ? Teuchos::TRANS : Teuchos::NO_TRANS) {
  const double start = MPI_Wtime();
  std::optional<MatrixFile> file =
      isGalleryName(name)
          ? generate(team, name)
          : readMatrix(team, opening(name), vectors && request.rightHandSide.empty(), request.symmetric);
  const Matrix& a = file->matrix;
  const Layout equations = request.transpose ? a.columns() : a.rows();
  unknowns_ = request.transpose ? a.rows() : a.columns();
  notes_ = std::move(file->notes);

  std::optional<Vectors> b = std::move(file->rightHandSide);
  if (b && equations.global() != a.rows().global())
    throw InputError(name + ": its right-hand side does not fit the transpose; give one with --rhs");
  solutionIsOnes_ = request.rightHandSide.empty() && !b;
  origin_ = solutionIsOnes_ ? (request.transpose ? "A^T * ones" : "A * ones")
            : b             ? "stored with the matrix"
                            : request.rightHandSide;
  if (!request.rightHandSide.empty()) b = readVectors(equations, opening(request.rightHandSide));
  const int columns = b ? b->real.width() : 1;
  const Vectors guess = request.guess.empty() ? Vectors{Panel(vectors ? unknowns().local() : 0, columns)}
                                              : readVectors(unknowns(), opening(request.guess), Role::Guess);
  if (guess.real.width() != columns) {
    throw InputError(text(request.guess, ": the initial guess has ", guess.real.width(),
                          " columns, and the right-hand side ", columns));
  }
  if (b) notes_.insert(notes_.end(), b->notes.begin(), b->notes.end());
  notes_.insert(notes_.end(), guess.notes.begin(), guess.notes.end());

  if (file->imaginary && columns == 2 && !b->imaginary) {
    notes_.push_back(origin_ +
                     ": the two columns were read as two real right-hand sides; a complex one needs a "
                     "complex Matrix Market, .npy or .mat file");
  }
  isComplex_ = file->imaginary || (b && b->imaginary) || guess.imaginary;
  structure_ = structureOf(team, readStructure(request, a.rows(), isComplex_, notes_));
  if (isComplex_ && !file->imaginary) file->imaginary = Matrix::fromEntries(a.rows(), a.columns(), {});
  if (isComplex_) file->matrix = realForm(a, *file->imaginary);
  if (vectors && !b && a.rows().global() == a.columns().global())
    refuseEmptyLines(a, isComplex_ ? 2 : 1, parseOptions(parameters));
  matrix_ = toTpetra(std::move(file->matrix), isComplex_ ? 2 : 1);
  file.reset();
  if (vectors) guess_ = onMap(guess, true);
  if (vectors && b) b_ = onMap(*b, false);
  if (vectors && !b) {
    b_ = onMap({Panel(equations.local(), 1)}, false);
    Vectors ones{Panel(unknowns().local(), 1)};
    ones.real.fill(1);
    const auto x = onMap(ones, true);
    team.checkpoint();
    matrix_->apply(*x, *b_, mode_);
    Panel product = panelOf(*b_);  // The real form's transpose is the conjugate one.
    if (isComplex_ && request.transpose) conjugate(product);
    copyColumns(product, *b_, 0);
  }
  if (!request.partition.empty()) {
    const bool splitsUnknowns =
        parseOptions(parameters).asksForLeastSquares() || equations.global() > unknowns().global();
    partition_.emplace();
    for (const int block : readPartition(splitsUnknowns ? unknowns() : equations, opening(request.partition)))
      partition_->insert(partition_->end(), isComplex_ ? 2 : 1, block);
  }
  // The summary tells how the files were understood. Without one, the user must still learn of a guess.
  if (request.quiet && team.isRoot()) {
    for (const std::string& note : notes_) std::fprintf(stderr, "cimmino: %s\n", note.c_str());
  }
  seconds_ = team.max(MPI_Wtime() - start);
  megabytes_ = team.max(peakMemory());
}

Teuchos::RCP<MultiVector> Problem::onMap(const Vectors& vectors, bool ofUnknowns) const {
  const auto map =
      ofUnknowns == (mode_ == Teuchos::NO_TRANS) ? matrix_->getDomainMap() : matrix_->getRangeMap();
  if (!isComplex_) return Teuchos::rcp(new MultiVector(multiVectorOf(vectors.real, map)));
  const Panel imaginary =
      vectors.imaginary ? vectors.imaginary->copy() : vectors.real.withWidth(vectors.real.width());
  return Teuchos::rcp(new MultiVector(multiVectorOf(realForm(vectors.real, imaginary), map)));
}

Vectors Problem::asInFiles(const Panel& x) const {
  return isComplex_ ? Vectors{partOf(x, 0), partOf(x, 1)} : Vectors{x.copy()};
}

Solver Problem::makeSolver(const Teuchos::ParameterList& parameters) const {
  team().checkpoint();
  Solver solver(matrix_, parameters);
  if (isComplex_) dispatcherOf(solver).setComplex();
  solver.setStructure(structure_);
  if (partition_) solver.setPartition(*partition_);
  return solver;
}

Result Problem::solve(Solver& solver, Panel& x) const {
  MultiVector solution(*guess_, Teuchos::Copy);
  team().checkpoint();
  Result result = solver.solve(solution, *b_, mode_);
  x = panelOf(solution);
  return result;
}

std::optional<double> Problem::errorOf(const Panel& x) const {
  const Id equations = static_cast<Id>(b_->getGlobalLength()) / (isComplex_ ? 2 : 1);
  if (!solutionIsOnes_ || equations < unknowns().global()) return std::nullopt;
  double error = 0;
  for (int i = 0; i < x.rows(); ++i)
    error = std::max(error, std::abs(x(i, 0) - (isComplex_ && i % 2 == 1 ? 0 : 1)));
  return team().max(error);
}

}  // namespace Cimmino::driver
