#include "Cimmino/pipeline/ScaledSystem.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <array>
#include <cmath>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/pipeline/StructureReader.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

/// How near to 1 equilibration must bring the norms. Further passes cost more than they save.
constexpr double usualSlack = 0.2, publishedSlack = 0.01;
constexpr Id none = std::numeric_limits<Id>::max();

/// Several blocks take so long that the scaling's time does not count, and ill-conditioned ones feel its
/// quality.
ScalingEffort chosenEffort(const SolverOptions& options) {
  if (options.scalingEffort != ScalingEffort::Auto) return options.scalingEffort;
  const bool asksForBlocks = options.partition.blocks > 1 ||
                             options.partition.method != PartitionMethod::Rip || options.strategy == "Blocks";
  return asksForBlocks ? ScalingEffort::Thorough : ScalingEffort::Quick;
}

/// Each pair of words is keyed by its place and multiplied, and the product's halves are folded together.
template <class Item>
std::uint64_t hashOf(const std::vector<Item>& items) {
  __extension__ using Wide = unsigned __int128;
  constexpr std::size_t together = sizeof(Wide) / sizeof(Item);
  std::uint64_t sum = items.size();
  std::array<std::uint64_t, 2> key{mix(1), mix(2)}, words{};
  for (std::size_t k = 0; k < items.size(); k += together, key[0] += mix(3), key[1] += mix(4)) {
    if (k + together <= items.size()) {
      std::memcpy(words.data(), &items[k], sizeof words);
    } else {
      std::memcpy(words.data(), &items[k], (items.size() - k) * sizeof(Item));
    }
    const Wide product = Wide{words[0] ^ key[0]} * (words[1] ^ key[1]);
    sum += static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U);
  }
  return sum;
}

Goal goalOf(const Matrix& a, Task task, bool leastSquares) {
  const Id excess = (task.transposed ? -1 : 1) * (a.rows().global() - a.columns().global());
  if (task.nearest) return Goal::NearestSolution;
  if (leastSquares || excess > 0) return Goal::LeastSquares;
  return excess < 0 ? Goal::NearestSolution : Goal::Solution;
}

/// `Y = A X` or `Y = A^T X` on application panels, by the application's own operator.
PanelMap productWith(const Team& team, const RowMatrix& matrix, bool transposed) {
  return [&team, &matrix, transposed](const Panel& x, Panel& y) {
    // Most solves start from zero.
    if (!team.any(std::any_of(x.row(0), x.row(x.rows()), [](double value) { return value != 0; })))
      return y.fill(0);
    // A panel of one column is laid out as Tpetra's vectors are, so it needs no copy.
    const bool isShared = x.width() == 1;
    const auto vectorsFor = [&](const Panel& panel, const Teuchos::RCP<const Map>& map) {
      if (!isShared) return MultiVector(map, panel.width());
      using Views = MultiVector::dual_view_type;
      const Views::t_host view(const_cast<double*>(panel.row(0)), panel.rows(), 1);
      return MultiVector(map, Views(view, view));
    };
    MultiVector in = vectorsFor(x, transposed ? matrix.getRangeMap() : matrix.getDomainMap());
    MultiVector out = vectorsFor(y, transposed ? matrix.getDomainMap() : matrix.getRangeMap());
    if (!isShared) copyColumns(x, in, 0);
    team.checkpoint();
    if (transposed && !matrix.hasTransposeApply()) {
      applyTransposeByRows(team, matrix, in, out);
    } else {
      matrix.apply(in, out, transposed ? Teuchos::TRANS : Teuchos::NO_TRANS);
    }
    if (!isShared) copyColumns(out, 0, y);
  };
}

/// The products with `[A; d I]` and its transpose, from those with A. Each rank has its rows of A first.
void addDamping(double d, JudgedSystem& system) {
  system.isDamped = true;
  system.multiply = [d, multiply = system.multiply](const Panel& x, Panel& y) {
    Panel top(y.rows() - x.rows(), x.width());
    multiply(x, top);
    std::copy(top.row(0), top.row(top.rows()), y.row(0));
    std::transform(x.row(0), x.row(x.rows()), y.row(top.rows()), [d](double value) { return d * value; });
  };
  system.multiplyTransposed = [d, multiply = system.multiplyTransposed](const Panel& y, Panel& x) {
    Panel top(y.rows() - x.rows(), x.width());
    std::copy(y.row(0), y.row(top.rows()), top.row(0));
    multiply(top, x);
    std::transform(x.row(0), x.row(x.rows()), y.row(top.rows()), x.row(0),
                   [d](double sum, double value) { return sum + d * value; });
  };
}

}  // namespace

ScaledSystem::Fingerprint::Fingerprint(const Matrix& copy)
    : pattern(mix(hashOf(copy.local().start)) + mix(hashOf(copy.local().index) + hashOf(copy.columnIds()))),
      values(hashOf(copy.local().value)) {}

ScaledSystem::ScaledSystem(const Context& context, Task task, Matrix copy, Fingerprint print,
                           const ScaledSystem* earlier)
    : domainMap_(context.matrix->getDomainMap()),
      rangeMap_(context.matrix->getRangeMap()),
      task_(task),
      isComplex_(context.isComplex()),
      context_(&context),
      damping_(task.nearest ? 0 : context.options.damping),
      goal_(goalOf(copy, task, context.options.asksForLeastSquares())),
      isTurned_(task.transposed != (goal_ == Goal::LeastSquares)),
      print_(print),
      matrix_(std::move(copy)) {
  if (size() == 0) throw InputError("the matrix has no rows");
  if (matrix_.columns().global() == 0) throw InputError("the matrix has no columns");
  checkEntries();
  findEmptyLines();
  if (isTurned_) matrix_ = matrix_.transposed();
  if (damping_ > 0) matrix_ = withDiagonalColumns(matrix_, damping_, damping_);
  scaleMatrix(earlier);
  Hints given = readStructure(context);
  if (goal_ != Goal::Solution) return;
  hints_ = std::move(given);
  wrongNullVectors_ = verifyNullSpace(matrix_, scaling_, hints_);
}

void ScaledSystem::scaleMatrix(const ScaledSystem* earlier) {
  const Context& context = *context_;
  const bool isPublished = context.options.preset == Preset::Paper;
  if (earlier != nullptr && goal_ == Goal::Solution && !isPublished && !empty_.any() &&
      !earlier->empty_.any()) {
    kept_ = earlier->kept_ ? earlier->kept_
                           : std::make_shared<const KeptScaling>(earlier->matrix_, earlier->scaling_);
    if (std::optional<Scaling> same = kept_->applyTo(matrix_)) {
      scaling_ = std::move(*same);
      effort_ = earlier->effort_;
      return;
    }
    kept_.reset();
  }
  effort_ = chosenEffort(context.options);
  // Scaling the unknowns of a wide system, or the equations of a tall one, would change the answer.
  scaling_ = scale(matrix_, {goal_ == Goal::Solution ? context.options.scaling : ScalingType::RowsOnly,
                             isPublished ? publishedSlack : usualSlack, effort_, isComplex_});
  if (goal_ != Goal::LeastSquares) return;
  matrix_ = withMultipliers(matrix_);
  scaling_.columns.assign(matrix_.columns().local(), 1);
}

Id ScaledSystem::nameOf(const Map& map, const Layout& layout, Id position) const {
  const Id id = team().min(layout.owns(position) ? Id{map.getGlobalElement(layout.localOf(position))} : none);
  return isComplex_ ? id / 2 : id;
}

void ScaledSystem::checkEntries() {
  const Csr& a = matrix_.local();
  const auto bad = std::find_if(a.value.begin(), a.value.end(), [](double x) { return !std::isfinite(x); });
  const auto k = static_cast<std::size_t>(bad - a.value.begin());
  const Id own = bad == a.value.end()
                     ? none
                     : matrix_.rows().first() +
                           (std::upper_bound(a.start.begin(), a.start.end(), k) - a.start.begin() - 1);
  const Id row = team().min(own);
  if (row == none) return;
  const Id column =
      nameOf(*domainMap_, matrix_.columns(), team().min(own == row ? matrix_.columnId(a.index[k]) : none));
  throw InputError(text("the matrix has a NaN or an infinity in row ",
                        nameOf(*rangeMap_, matrix_.rows(), row), ", column ", column));
}

void ScaledSystem::findEmptyLines() {
  if (goal_ == Goal::NearestSolution || damping_ > 0) return;
  EmptyLines empty = emptyLinesOf(matrix_);
  hasEmptyLine_ = goal_ == Goal::Solution ? empty.rows.size() != empty.columns.size()
                                          : !(task_.transposed ? empty.rows : empty.columns).empty();
  if (goal_ != Goal::Solution || !empty.any()) return;
  empty_ = std::move(empty);
  emptyLine_ = empty_.rows.size() >= empty_.columns.size()
                   ? text("row ", nameOf(*rangeMap_, matrix_.rows(), empty_.rows[0]))
                   : text("column ", nameOf(*domainMap_, matrix_.columns(), empty_.columns[0]));
  if (count(empty_.rows) == size()) refuseEmptyLines();
  matrix_ = withEmptyLinesPaired(matrix_, empty_);
}

void ScaledSystem::refuseEmptyLines() const {
  if (empty_.any())
    throw SingularError(emptyLine_ + " is empty, so the matrix is singular; Least Squares accepts that");
}

void ScaledSystem::checkEmptyRows(const Panel& b) const {
  const Layout& rows = matrix_.rows();
  Id unmet = none;
  for (const Id row : isTurned_ ? empty_.columns : empty_.rows) {
    for (int j = 0; j < b.width() && rows.owns(row); ++j)
      unmet = b(rows.localOf(row), j) != 0 ? std::min(unmet, row) : unmet;
  }
  if (unmet = team().min(unmet); unmet == none) return;
  throw SingularError(
      rowName(unmet) +
      " is empty, so the matrix is singular, and b is not zero there; Least Squares finds the closest fit");
}

std::string ScaledSystem::rowName(Id position) const {
  return text(isTurned_ ? "column " : "row ",
              nameOf(isTurned_ ? *domainMap_ : *rangeMap_, matrix_.rows(), position));
}

bool ScaledSystem::sameIds(const Map& a, const Map& b) const {
  // Tpetra's own comparison communicates on some paths only, and so would hang on a mistake of one rank.
  bool same = localSize(a) == localSize(b);
  const int compared = a.isContiguous() && b.isContiguous() ? std::min(1, localSize(a)) : localSize(a);
  for (int i = 0; same && &a != &b && i < compared; ++i)
    same = a.getGlobalElement(i) == b.getGlobalElement(i);
  return !team().any(!same);
}

bool ScaledSystem::hasPatternOf(const RowMatrix& source, const Fingerprint& print) const {
  return sameIds(*domainMap_, *source.getDomainMap()) && sameIds(*rangeMap_, *source.getRangeMap()) &&
         !team().any(print.pattern != print_.pattern);
}

const MatrixLevels* ScaledSystem::levels(bool aligned) const {
  constexpr double bytesPerEntry = 12;
  if (!levels_ && MatrixLevels::canHold(matrix_) &&
      bytesPerEntry * static_cast<double>(matrix_.globalEntries()) < context_->budget() * megabyte / 2) {
    levels_.emplace(matrix_, aligned);
  }
  return levels_ ? &*levels_ : nullptr;
}

JudgedSystem ScaledSystem::judged() const {
  const auto product = [&](bool transposed) {
    return productWith(context_->team, *context_->matrix, transposed);
  };
  JudgedSystem system{goal_,     product(task_.transposed), product(!task_.transposed), matrix_, scaling_,
                      isComplex_};
  if (damping_ > 0) addDamping(damping_, system);
  return system;
}

Panel ScaledSystem::stacked(const Panel& b) const {
  if (damping_ == 0) return b.slice(0, b.rows());
  Panel both(b.rows() + matrix_.rows().local(), b.width());
  std::copy(b.row(0), b.row(b.rows()), both.row(0));
  return both;
}

void ScaledSystem::checkUnknowns(const MultiVector& x, const char* name) const {
  if (!sameIds(*x.getMap(), task_.transposed ? *rangeMap_ : *domainMap_))
    throw InputError(text(name, " is not on the matrix's ", task_.transposed ? "range" : "domain", " map"));
}

void ScaledSystem::checkVectors(const MultiVector& x, const MultiVector& b) const {
  checkUnknowns(x, "X");
  if (!sameIds(*b.getMap(), task_.transposed ? *domainMap_ : *rangeMap_))
    throw InputError(text("B is not on the matrix's ", task_.transposed ? "domain" : "range", " map"));
  checkFinite(b, "the right-hand side");
  checkFinite(x, "the initial guess");
  if (empty_.any()) checkEmptyRows(panelOf(b));
}

void ScaledSystem::checkFinite(const MultiVector& v, const char* name) const {
  Panel column(static_cast<int>(v.getLocalLength()), 1);
  for (int j = 0; j < static_cast<int>(v.getNumVectors()); ++j) {
    copyColumns(v, j, column);
    if (std::isfinite(localDot(column, column))) continue;
    for (int i = 0; i < column.rows(); ++i) {
      if (std::isfinite(column(i, 0))) continue;
      const int parts = isComplex_ ? 2 : 1;
      throw InputError(
          text(name, " has a NaN or an infinity in row ", v.getMap()->getGlobalElement(i) / parts,
               v.getNumVectors() > 1 ? text(" of column ", j + v.getMap()->getIndexBase() / parts) : ""));
    }
  }
}

}  // namespace Cimmino::detail
