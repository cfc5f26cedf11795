#pragma once

// What Belos's iterations need in order to run on panels.

// Belos 13.2's other headers need this one, but do not include it.
#include <BelosSolverManager.hpp>

#include <BelosMatOrthoManager.hpp>
#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>
#include <BelosStatusTest.hpp>

#include <memory>
#include <numeric>
#include <stdexcept>

#include "Cimmino/iteration/Orthonormalize.hpp"
#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

using SmallMatrix = Teuchos::SerialDenseMatrix<int, double>;

/// For the parts of Belos's interfaces that its iterations never reach here.
[[noreturn]] inline void notUsedByBelos() {
  throw std::logic_error("Belos asked a panel for an operation that its iterations do not need");
}

/// An orthogonalization manager without a job, for those that override the one call they need.
template <class Vectors>
class BareOrthoManager : public Belos::MatOrthoManager<double, Vectors, PanelMap> {
 protected:
  using Coefficients = Teuchos::Array<Teuchos::RCP<SmallMatrix>>;
  using Bases = Teuchos::ArrayView<Teuchos::RCP<const Vectors>>;

 public:
  void setParameterList(const Teuchos::RCP<Teuchos::ParameterList>& /*none*/) override {}
  void setLabel(const std::string& label) override { label_ = label; }
  const std::string& getLabel() const override { return label_; }
  int normalize(Vectors&, Teuchos::RCP<Vectors>, Teuchos::RCP<SmallMatrix>) const override {
    notUsedByBelos();
  }
  void project(Vectors&, Teuchos::RCP<Vectors>, Coefficients, Bases) const override { notUsedByBelos(); }
  double orthonormError(const Vectors&, Teuchos::RCP<const Vectors>) const override { notUsedByBelos(); }
  double orthogError(const Vectors&, Teuchos::RCP<const Vectors>, const Vectors&) const override {
    notUsedByBelos();
  }

 private:
  int projectAndNormalizeWithMxImpl(Vectors&, Teuchos::RCP<Vectors>, Coefficients, Teuchos::RCP<SmallMatrix>,
                                    Bases) const override {
    notUsedByBelos();
  }

  std::string label_ = "Cimmino";
};

/// A status test that asks a function, once after each iteration, whether to stop.
template <class Vectors>
class StopWhen : public Belos::StatusTest<double, Vectors, PanelMap> {
 public:
  explicit StopWhen(std::function<bool()> isDone) : isDone_(std::move(isDone)) {}

  Belos::StatusType checkStatus(Belos::Iteration<double, Vectors, PanelMap>* iteration) override {
    const int before = std::exchange(seen_, iteration->getNumIters());
    if (seen_ > before) done_ = isDone_();
    return getStatus();
  }
  Belos::StatusType getStatus() const override { return done_ ? Belos::Passed : Belos::Failed; }
  void reset() override { done_ = false; }
  void print(std::ostream& out, int /*indent*/) const override {
    out << "Cimmino's test of the true residual\n";
  }

 private:
  std::function<bool()> isDone_;
  int seen_ = 0;
  bool done_ = false;
};

/// Sets up `op X = R` from zero. Given the residuals, Belos applies no operator to the guess.
template <class Vectors>
void setFromZero(Belos::LinearProblem<double, Vectors, PanelMap>& problem, Vectors& r, int columns) {
  problem.setLabel("Cimmino: Belos");
  problem.setInitResVec(Teuchos::rcpFromRef(r));
  problem.setInitPrecResVec(Teuchos::rcpFromRef(r));
  problem.setProblem();
  std::vector<int> all(columns);
  std::iota(all.begin(), all.end(), 0);
  problem.setLSIndex(all);
}

class PanelPool;

/// Belos's multivector. Views share their panels.
///
/// With a pool, the panels' columns are Belos's columns. Without one, each of Belos's columns is a
/// whole panel, which is empty until it is first written. A Krylov basis then takes only the memory that it
/// uses.
struct PanelList {
  const Team& team;
  std::ptrdiff_t length;
  PanelPool* pool;
  std::vector<std::shared_ptr<Panel>> panels;

  Panel& operator[](int k) const { return *panels[k]; }
  int size() const { return count(panels); }
  double dot(int k, const Panel& other) const { return team.sum(localDot(*panels[k], other)); }
  /// Panel k, with room for values like `model`'s.
  Panel& shapedLike(int k, const Panel& model) const {
    if (panels[k]->width() == 0) *panels[k] = model.withWidth(model.width());
    return *panels[k];
  }
};

/// A pointer that does not own the panel.
inline std::shared_ptr<Panel> lent(Panel& panel) { return {std::shared_ptr<Panel>(), &panel}; }

/// Column panels of one width. Block CG clones one in every iteration, and the pool spares it the allocation.
class PanelPool {
 public:
  PanelPool(const DistributedBlocks& system, int width, int panels) : system_(system), width_(width) {
    while (count(spare_) < panels) spare_.push_back(system.columnPanel(width));
  }

  const DistributedBlocks& system() const { return system_; }
  int width() const { return width_; }
  /// A multivector around the caller's panel, whose clones come from the pool.
  PanelList around(std::shared_ptr<Panel> panel) {
    return {system_.team(), system_.size(), this, {std::move(panel)}};
  }
  /// A multivector with arbitrary values. Its panel returns to the pool afterwards.
  PanelList take() {
    if (spare_.empty()) spare_.push_back(system_.columnPanel(width_));
    std::shared_ptr<Panel> panel(new Panel(std::move(spare_.back())), [this](Panel* used) {
      spare_.push_back(std::move(*used));
      delete used;
    });
    spare_.pop_back();
    return around(std::move(panel));
  }

 private:
  const DistributedBlocks& system_;
  int width_;
  std::vector<Panel> spare_;
};

}  // namespace Cimmino::detail

template <>
class Belos::MultiVecTraits<double, Cimmino::detail::PanelList> {
  using List = Cimmino::detail::PanelList;
  using Dense = Cimmino::detail::Dense;
  using SmallMatrix = Cimmino::detail::SmallMatrix;

  static int columnsEach(const List& v) { return v.pool != nullptr ? v.pool->width() : 1; }

 public:
  static Teuchos::RCP<List> Clone(const List& v, int columns) {
    if (columns % columnsEach(v) != 0) Cimmino::detail::notUsedByBelos();
    auto clone = Teuchos::rcp(new List{v.team, v.length, v.pool, {}});
    for (int k = 0; k < columns; k += columnsEach(v))
      clone->panels.push_back(v.pool != nullptr ? v.pool->take().panels[0]
                                                : std::make_shared<Cimmino::detail::Panel>());
    return clone;
  }
  static Teuchos::RCP<List> CloneCopy(const List& v) {
    auto copy = Clone(v, GetNumberVecs(v));
    Assign(v, *copy);
    return copy;
  }
  static Teuchos::RCP<List> CloneViewNonConst(const List& v, const std::vector<int>& columns) {
    if (columns.size() % columnsEach(v) != 0) Cimmino::detail::notUsedByBelos();
    auto view = Clone(v, 0);
    for (std::size_t k = 0; k < columns.size(); k += columnsEach(v))
      view->panels.push_back(v.panels[columns[k] / columnsEach(v)]);
    return view;
  }
  static Teuchos::RCP<const List> CloneView(const List& v, const std::vector<int>& columns) {
    return CloneViewNonConst(v, columns);
  }

  static std::ptrdiff_t GetGlobalLength(const List& v) { return v.length; }
  static int GetNumberVecs(const List& v) { return v.size() * columnsEach(v); }
  static void Assign(const List& from, List& to) {
    for (int k = 0; k < from.size(); ++k) to.shapedLike(k, from[k]).assign(from[k]);
  }
  static void MvInit(List& v, double value = 0) { v[0].fill(value); }

  /// `Z = alpha X + beta Y`, for one panel. Z may be either of the others.
  static void MvAddMv(double alpha, const List& x, double beta, const List& y, List& z) {
    if (&z[0] == &x[0]) return axpby(beta, y[0], alpha, z[0]);
    if (&z[0] != &y[0]) Assign(y, z);
    axpby(alpha, x[0], beta, z[0]);
  }
  /// `Y = alpha X M + beta Y`, for one panel of Y.
  static void MvTimesMatAddMv(double alpha, const List& x, const SmallMatrix& m, double beta, List& y) {
    if (m.numCols() == 1) {
      for (int k = 0; k < x.size(); ++k)
        axpby(alpha * m(k, 0), x[k], k == 0 ? beta : 1, y.shapedLike(0, x[k]));
      return;
    }
    if (beta != 1) Cimmino::detail::notUsedByBelos();
    Dense scaled(m.numRows(), m.numCols());
    for (int j = 0; j < m.numCols(); ++j) {
      for (int i = 0; i < m.numRows(); ++i) scaled(i, j) = alpha * m(i, j);
    }
    addProduct(x[0], scaled, y[0]);
  }
  /// `M = alpha X^T Y`, for multivectors from a pool.
  static void MvTransMv(double alpha, const List& x, const List& y, SmallMatrix& m) {
    const Dense products = innerProducts(x.team, x[0], y[0]);
    for (int j = 0; j < m.numCols(); ++j) {
      for (int i = 0; i < m.numRows(); ++i) m(i, j) = alpha * products(i, j);
    }
  }
  static void MvDot(const List& x, const List& y, std::vector<double>& dots) {
    for (int k = 0; k < x.size(); ++k) dots[k] = x.dot(k, y[k]);
  }

  static void MvNorm(const List&, std::vector<double>&) { Cimmino::detail::notUsedByBelos(); }
  static void MvRandom(List&) { Cimmino::detail::notUsedByBelos(); }
  static void SetBlock(const List&, const std::vector<int>&, List&) { Cimmino::detail::notUsedByBelos(); }
};

template <>
class Belos::OperatorTraits<double, Cimmino::detail::PanelList, Cimmino::detail::PanelMap> {
 public:
  /// The map gives an empty Y its shape.
  static void Apply(const Cimmino::detail::PanelMap& op, const Cimmino::detail::PanelList& x,
                    Cimmino::detail::PanelList& y, ETrans /*never*/ = NOTRANS) {
    op(x[0], y[0]);
  }
};
