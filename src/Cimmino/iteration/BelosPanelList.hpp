#pragma once

// What Belos's iterations need in order to run on panels.

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>

#include <memory>

#include "Cimmino/iteration/BelosSupport.hpp"
#include "Cimmino/iteration/Orthonormalize.hpp"
#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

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
