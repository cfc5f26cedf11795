#include "Cimmino/smoothed/FieldSplit.hpp"

#include <cmath>

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The kinds of row, in the order of their fields.
enum Kind { Main, Coupled, Constraint, Prescribed, Kinds };
constexpr int mostLabels = 8;

/// Tells which entries of A equal their mirror images.
class SymmetryTest {
 public:
  SymmetryTest(const Matrix& b, const Scaling& scaling) : b_(b), weights_(scaling.columns) {
    for (int i = 0; i < count(weights_); ++i) weights_[i] /= scaling.rows[i];
    b.fillGhosts(weights_);
  }

  /// 1 if it does, -1 if it does not, and 0 if rounding may hide that.
  int signOf(int i, int j, double value, double mirror) const {
    constexpr double small = 1e-6, printedDigits = 1e-4;
    if (std::abs(value) < small) return 0;
    return std::abs(weights_[j] / weights_[i] * mirror - value) <= printedDigits * std::abs(value) ? 1 : -1;
  }

  /// The share of symmetric entries within one group, from a sample of its rows.
  double shareIn(const std::vector<int>& groupOf, int group) const {
    const Csr& a = b_.local();
    constexpr int samples = 1000;
    const int step =
        static_cast<int>(std::count(groupOf.begin(), groupOf.begin() + a.rows(), group)) / samples + 1;
    double counts[] = {0, 0};
    for (int i = 0, k = 0; i < a.rows(); ++i) {
      if (groupOf[i] != group || mix(k++) % step != 0) continue;
      a.forRow(i, [&](int j, double value) {
        const int sign =
            j != i && j < a.rows() && groupOf[j] == group ? signOf(i, j, value, b_.entry(j, i)) : 0;
        counts[sign > 0 ? 0 : 1] += sign != 0 ? 1 : 0;
      });
    }
    b_.team().reduce(counts, std::size(counts), MPI_SUM);
    return counts[1] > 0 ? counts[0] / (counts[0] + counts[1]) : 1;
  }

  /// `Dc / Dr`, with the ghosts'.
  const std::vector<double>& weights() const { return weights_; }

 private:
  const Matrix& b_;
  std::vector<double> weights_;
};

Id totalOf(const Team& team, const std::vector<int>& groupOf, int rows, int group) {
  return team.sum<Id>(std::count(groupOf.begin(), groupOf.begin() + rows, group));
}

/// Whether only the other rows hold the level of the main unknowns, as a velocity holds that of a stabilized
/// pressure. The main block is then singular, and cannot be eliminated.
bool isHeldByOthers(const Matrix& b, const std::vector<int>& kinds, std::vector<double> units) {
  b.fillGhosts(units);
  int isHeld[Kinds] = {};
  for (int i = 0; i < b.rows().local() && isHeld[Main] == 0; ++i) {
    double sum = 0, size = 0;
    b.local().forRow(i, [&](int j, double value) {
      const double term = kinds[j] == Main ? value / units[j] : 0;
      sum += term;
      size += std::abs(term);
    });
    constexpr double rounding = 1e-10;
    isHeld[kinds[i]] |= std::abs(sum) > rounding * size ? 1 : 0;
  }
  b.team().reduce(isHeld, std::size(isHeld), MPI_MAX);
  return isHeld[Main] == 0 && isHeld[Constraint] != 0;
}

/// With the ghosts'.
std::vector<int> kindsByDiagonal(const Matrix& b, const Scaling& scaling) {
  const std::vector<double> diagonal = b.diagonal();
  const std::vector<char> isPrescribed = prescribedRows(b);
  const auto withSign = [&](double sign) {
    // What rounding leaves of a zero block has either sign.
    constexpr double rounding = 1e-12;
    std::vector<int> kinds(diagonal.size());
    for (int i = 0; i < count(kinds); ++i)
      kinds[i] = isPrescribed[i] != 0 ? Prescribed : sign * diagonal[i] >= rounding ? Main : Constraint;
    b.fillGhosts(kinds);
    return std::pair(totalOf(b.team(), kinds, count(diagonal), Main), std::move(kinds));
  };
  auto usual = withSign(1), rare = withSign(-1);
  if (usual.first < rare.first) std::swap(usual, rare);
  return (rare.first > 0 && isHeldByOthers(b, usual.second, scaling.columns) ? rare : usual).second;
}

/// Colours the main rows so that an entry that is not symmetric joins two colours. The rarer is `Coupled`.
void separateCoupledRows(const Matrix& b, const SymmetryTest& test, std::vector<int>& kinds) {
  const MirrorEntries mirror(b);
  const std::vector<double> colours = spreadFactors(b, [&](int i, int j, double value) {
    return kinds[i] == Main && kinds[j] == Main ? test.signOf(i, j, value, mirror(i, j)) : 0;
  });
  double balance = 0;
  for (int i = 0; i < b.rows().local(); ++i) balance += kinds[i] == Main ? colours[i] : 0;
  const double usual = b.team().sum(balance) >= 0 ? 1 : -1;
  std::vector<int> coloured = kinds;
  for (int c = 0; c < count(kinds); ++c)
    coloured[c] = kinds[c] == Main && colours[c] != usual ? Coupled : kinds[c];
  if (test.shareIn(coloured, Main) == 1) kinds = std::move(coloured);
}

}  // namespace

FieldSplit splitIntoFields(const Matrix& b, const Scaling& scaling, const Hints& hints) {
  const Team& team = b.team();
  const int n = b.rows().local();
  if (team.any(n != b.columns().local())) return {};
  const SymmetryTest test(b, scaling);
  // A group is a kind and a label. All of a vector's components have the label 0.
  const auto groupsOf = [&](std::vector<int> kinds) {
    const bool hasLabels = hints.fieldCount > 0 && hints.fieldCount <= mostLabels;
    for (int i = 0; i < n; ++i) {
      const int label = hasLabels && kinds[i] != Prescribed ? hints.fields[i] : 0;
      kinds[i] = kinds[i] * mostLabels + (label < hints.vectorFields ? 0 : label);
    }
    b.fillGhosts(kinds);
    return kinds;
  };
  std::vector<int> kinds = kindsByDiagonal(b, scaling), groupOf = groupsOf(kinds);
  // Two fields of equal size have half of their entries between them. Convection leaves none symmetric.
  constexpr double ofTwoFields = 0.4;
  if (const double share = test.shareIn(groupOf, Main * mostLabels); share < 1 && share > ofTwoFields) {
    separateCoupledRows(b, test, kinds);
    groupOf = groupsOf(kinds);
  }

  std::vector<std::vector<int>> rowsOf(Kinds * mostLabels);
  for (int i = 0; i < n; ++i) rowsOf[groupOf[i]].push_back(i);
  std::vector<Id> sizes(rowsOf.size());
  std::transform(rowsOf.begin(), rowsOf.end(), sizes.begin(), [](const auto& rows) { return count(rows); });
  team.reduce(sizes.data(), sizes.size(), MPI_SUM);
  // Prescribed rows alone are a reason to split only where their columns spoil a symmetry.
  const Id mainRows = sizes[Main * mostLabels];
  const auto onlyColumnsAreUnsymmetric = [&] {
    return test.shareIn(groupOf, Main * mostLabels) == 1 &&
           test.shareIn(std::vector<int>(groupOf.size()), 0) < 1;
  };
  if (mainRows + sizes[Prescribed * mostLabels] == b.rows().global() &&
      (mainRows == b.rows().global() || !onlyColumnsAreUnsymmetric()))
    return {};

  // The last are those of other rows in the constraints' columns.
  std::vector<double> entries(rowsOf.size() + 1);
  for (int i = 0; i < n; ++i) {
    double own = 0, constraints = 0;
    b.local().forRow(i, [&, group = groupOf[i]](int j, double value) {
      own += groupOf[j] == group ? 1 : 0;
      constraints += kinds[j] == Constraint && value != 0 ? 1 : 0;
    });
    entries[groupOf[i]] += own;
    entries.back() += kinds[i] == Constraint ? 0 : constraints;
  }
  team.reduce(entries.data(), entries.size(), MPI_SUM);

  FieldSplit split;
  split.constraintsPerUnknown =
      entries.back() /
      static_cast<double>(std::max<Id>(1, b.rows().global() - totalOf(team, kinds, n, Constraint)));
  for (int group = 0; group < count(rowsOf); ++group) {
    if (sizes[group] == 0) continue;
    const int kind = group / mostLabels;
    Nodes nodes = findNodes(b, rowsOf[group], scaling.columns, hints);
    // The diagonal stands for a block of which the mass outweighs the stiffness on the scale of the domain.
    const bool isNearDiagonal = kind != Constraint && nodes.rowSum * std::cbrt(sizes[group]) > 1;
    Field& field = split.fields.emplace_back(Field{std::move(rowsOf[group])});
    for (const int i : field.rows) field.weights.push_back(test.weights()[i]);
    field.isEliminated = kind != Prescribed && kind != Constraint;
    field.isNearDiagonal = isNearDiagonal;
    field.isConstraint = kind == Constraint;
    split.traits.push_back(std::make_shared<const FieldSplit::Traits>(FieldSplit::Traits{
        std::move(nodes), kind == Prescribed, kind == Constraint, test.shareIn(groupOf, group) == 1,
        static_cast<double>(sizes[group]), entries[group]}));
  }
  return split;
}

}  // namespace Cimmino::detail
