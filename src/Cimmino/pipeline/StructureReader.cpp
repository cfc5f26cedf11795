#include "Cimmino/pipeline/StructureReader.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/accuracy/NullSpace.hpp"
#include "Cimmino/linalg/RealForm.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

constexpr int mostDimensions = 3;

void checkRows(const Team& team, const char* name, std::size_t given, int wanted, const char* of) {
  if (given == static_cast<std::size_t>(wanted)) return;
  throw InputError(text("the structure's ", name, " has ", given, " rows",
                        team.size() > 1 ? text(" on rank ", team.rank()) : "",
                        ", but must have one for each of ", of, ", which is ", wanted));
}

Panel read(const Team& team, const char* name, const Teuchos::RCP<const MultiVector>& given, int rows,
           const char* of = "the matrix's rows") {
  const int width = given.is_null() ? 0 : static_cast<int>(given->getNumVectors());
  if (!team.agreesOn(width))
    throw InputError(
        text("the structure's ", name, " must be given on all ranks, with the same number of columns"));
  if (width == 0) return {};
  checkRows(team, name, given->getLocalLength(), rows, of);
  Panel values = panelOf(*given);
  if (!std::all_of(values.row(0), values.row(rows), [](double x) { return std::isfinite(x); }))
    throw InputError(text("the structure's ", name, " has a NaN or an infinity"));
  return values;
}

/// MueLu's coordinates have a row for each node. Returns the unknowns of a node, or 1 if they fit no number.
int unknownsPerPlace(const Team& team, const MultiVector& coordinates, int rows) {
  const auto places = static_cast<Id>(coordinates.getLocalLength());
  const Id size = team.sum(Id{rows}) / std::max<Id>(1, team.sum(places));
  return team.any(size * places != rows) ? 1 : static_cast<int>(size);
}

void readFields(const Context& context, int rows, int blockSize, Hints& hints) {
  const Team& team = context.team;
  const bool isUsers = team.any(!context.structure.fields.empty());
  const bool isByBlocks = !isUsers && team.any(!context.blockOfOperator.empty());
  hints.fields = isUsers ? context.structure.fields : context.blockOfOperator;
  if (isUsers || isByBlocks) {
    checkRows(team, "list of fields", hints.fields.size(), rows, "the matrix's rows");
    const int least = team.min(rows > 0 ? *std::min_element(hints.fields.begin(), hints.fields.end())
                                        : std::numeric_limits<int>::max());
    if (least < 0) throw InputError(text("the structure has the field ", least, ", but fields count from 0"));
    for (int& field : hints.fields) field -= least;
  } else if (blockSize > 1) {
    const Layout layout(team, rows);
    if (layout.global() % blockSize != 0)
      throw InputError(text("the structure's block size of ", blockSize, " does not divide the ",
                            layout.global(), " rows"));
    for (int i = 0; i < rows; ++i) hints.fields.push_back(static_cast<int>((layout.first() + i) % blockSize));
  }
  constexpr int mostFields = 1000;
  hints.fieldCount =
      1 +
      std::min(mostFields, team.max(std::accumulate(hints.fields.begin(), hints.fields.end(), -1, larger)));
  hints.vectorFields = isByBlocks                      ? 1
                       : hints.coordinates.width() > 0 ? hints.coordinates.width()
                                                       : mostDimensions;
}

}  // namespace

Hints readStructure(const Context& context) {
  const Team& team = context.team;
  const Structure& given = context.structure;
  const RowMatrix& a = *context.matrix;
  const int parts = context.isComplex() ? 2 : 1, rows = localSize(*a.getRangeMap()) / parts;
  const int ownBlockSize = blockSizeOf(a);
  const bool isGiven = !given.coordinates.is_null() || !given.nearNullSpace.is_null() ||
                       !given.nullSpace.is_null() || !given.gradient.is_null() || !given.fields.empty() ||
                       given.blockSize != 0;
  Hints hints;
  if (!team.any(isGiven || ownBlockSize > 1 || !context.blockOfOperator.empty())) return hints;
  if (team.any(parts * rows != localSize(*a.getDomainMap()))) {
    if (!team.any(isGiven)) return hints;
    throw InputError("a structure needs a square matrix, whose rows and columns are distributed alike");
  }
  if (given.blockSize < 0) throw InputError("the structure's block size is negative");

  int blockSize = team.max(given.blockSize > 0 ? given.blockSize : ownBlockSize);
  if (team.any(!given.gradient.is_null())) {
    if (given.gradient.is_null()) throw InputError("the structure's gradient must be given on all ranks");
    if (given.coordinates.is_null())
      throw InputError("the structure's gradient needs the coordinates of its nodes");
    checkRows(team, "gradient", localSize(*given.gradient->getRangeMap()), rows, "the matrix's rows");
    const Matrix& gradient = hints.gradient.emplace(fromTpetra(team, *given.gradient));
    if (!std::all_of(gradient.local().value.begin(), gradient.local().value.end(),
                     [](double x) { return std::isfinite(x); }))
      throw InputError("the structure's gradient has a NaN or an infinity");
    hints.coordinates = read(team, "table of coordinates", given.coordinates, gradient.columns().local(),
                             "the gradient's columns");
  } else {
    const bool mayBeByNode = !team.any(!context.hasPlacesOfNodes || given.coordinates.is_null());
    const int size = mayBeByNode ? unknownsPerPlace(team, *given.coordinates, rows) : 1;
    const Panel places = read(team, "table of coordinates", given.coordinates, rows / size);
    hints.coordinates = Panel(places.width() > 0 ? rows : 0, places.width());
    for (int i = 0; i < hints.coordinates.rows(); ++i)
      std::copy_n(places.row(i / size), places.width(), hints.coordinates.row(i));
    blockSize = size > 1 ? size : blockSize;
  }
  if (hints.coordinates.width() > mostDimensions)
    throw InputError(text("the structure's coordinates have ", hints.coordinates.width(),
                          " columns, but must have 1, 2 or 3"));
  readFields(context, rows, blockSize, hints);
  hints.nearNullSpace = read(team, "near null space", given.nearNullSpace, rows);
  const Panel nullSpace = read(team, "null space", given.nullSpace, parts * rows);
  if (context.isComplex()) hints = {};  // No plan that serves a complex matrix needs the other parts.
  for (int j = 0; j < nullSpace.width(); ++j) {
    hints.nullSpace.emplace_back(nullSpace.rows(), 1).assignColumn(0, nullSpace, j);
    if (context.isComplex()) hints.nullSpace.push_back(timesI(hints.nullSpace.back()));
  }
  team.checkpoint();
  return hints;
}

int verifyNullSpace(const Matrix& b, const Scaling& scaling, Hints& hints) {
  const Team& team = b.team();
  const auto length = [&](const Panel& v) { return columnNorms(team, v)[0].two; };
  const int n = b.rows().local();
  // The first bound must not let a regular matrix pass. Vectors that nearly depend on each other, as
  // rotations about a distant origin do, lose digits in the basis, and what is left of a dependent one is
  // noise.
  constexpr double rounding = 2e-14, inBasis = 1e-6;
  int dropped = 0;
  hints.isTwoSided = true;
  for (Panel& z : std::exchange(hints.nullSpace, {})) {
    Panel y(n, 1), image(n, 1, b.localColumns() - n);
    const auto defect = [&] {
      divideRows(scaling.columns.data(), z, y);
      multiply(b, y, image);
      return ratio(length(image), length(y));
    };
    if (!(defect() <= rounding)) {
      ++dropped;
      continue;
    }
    divideRows(scaling.rows.data(), z, y);
    image.fill(0);
    addTransposeProduct(b.local(), {y.row(0), 1, 1}, image);
    team.checkpoint();
    b.halo().exportTo(image.ghostRows(), image.row(0), add);
    hints.isTwoSided = hints.isTwoSided && length(image) <= rounding * length(y);

    const double before = length(z);
    removeComponents(team, hints.nullSpace, z);
    const double left = defect();
    if (length(z) <= rounding * before || left > inBasis) continue;
    hints.defects.push_back(left);
    axpby(0, z, 1 / length(z), z);
    hints.nullSpace.push_back(std::move(z));
  }
  return dropped;
}

}  // namespace Cimmino::detail
