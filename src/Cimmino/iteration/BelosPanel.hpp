#pragma once

// What Belos's block CG needs in order to run on column panels.

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>

#include "Cimmino/iteration/BelosSupport.hpp"
#include "Cimmino/iteration/Orthonormalize.hpp"

namespace Cimmino::detail {

/// Column panels of one width. Belos clones one in every iteration; here that takes no allocation.
class PanelPool {
 public:
  PanelPool(const DistributedBlocks& system, int width, int panels) : system_(system), width_(width) {
    while (count(spare_) < panels) spare_.push_back(system.columnPanel(width));
  }

  const DistributedBlocks& system() const { return system_; }
  Panel take() {
    if (spare_.empty()) return system_.columnPanel(width_);
    Panel panel = std::move(spare_.back());
    spare_.pop_back();
    return panel;
  }
  void give(Panel panel) { spare_.push_back(std::move(panel)); }

 private:
  const DistributedBlocks& system_;
  int width_;
  std::vector<Panel> spare_;
};

/// Belos's multivector: a panel on loan from a pool. Its first values are arbitrary.
struct BelosPanel {
  explicit BelosPanel(PanelPool& from) : pool(from), panel(from.take()) {}
  ~BelosPanel() { pool.give(std::move(panel)); }
  BelosPanel(const BelosPanel&) = delete;
  BelosPanel& operator=(const BelosPanel&) = delete;

  PanelPool& pool;
  Panel panel;
};

}  // namespace Cimmino::detail

template <>
class Belos::MultiVecTraits<double, Cimmino::detail::BelosPanel> {
  using Vectors = Cimmino::detail::BelosPanel;
  using SmallMatrix = Cimmino::detail::SmallMatrix;

  static void requireWhole(const Vectors& v, std::size_t columns) {
    if (static_cast<int>(columns) != v.panel.width()) Cimmino::detail::notUsedByBelos();
  }

 public:
  static Teuchos::RCP<Vectors> Clone(const Vectors& v, int columns) {
    requireWhole(v, columns);
    return Teuchos::rcp(new Vectors(v.pool));
  }
  static Teuchos::RCP<Vectors> CloneCopy(const Vectors& v) {
    auto copy = Clone(v, v.panel.width());
    Assign(v, *copy);
    return copy;
  }
  static Teuchos::RCP<Vectors> CloneViewNonConst(Vectors& v, const std::vector<int>& columns) {
    requireWhole(v, columns.size());
    return Teuchos::rcpFromRef(v);
  }
  static Teuchos::RCP<const Vectors> CloneView(const Vectors& v, const std::vector<int>& columns) {
    requireWhole(v, columns.size());
    return Teuchos::rcpFromRef(v);
  }
  static std::ptrdiff_t GetGlobalLength(const Vectors& v) { return v.pool.system().size(); }
  static int GetNumberVecs(const Vectors& v) { return v.panel.width(); }
  static void Assign(const Vectors& from, Vectors& to) { to.panel.assign(from.panel); }
  static void MvInit(Vectors& v, double value = 0) { v.panel.fill(value); }

  /// `Y = alpha X M + beta Y`
  static void MvTimesMatAddMv(double alpha, const Vectors& x, const SmallMatrix& m, double beta, Vectors& y) {
    if (beta != 1) Cimmino::detail::notUsedByBelos();
    Cimmino::detail::Dense scaled(m.numRows(), m.numCols());
    for (int j = 0; j < m.numCols(); ++j) {
      for (int i = 0; i < m.numRows(); ++i) scaled(i, j) = alpha * m(i, j);
    }
    addProduct(x.panel, scaled, y.panel);
  }

  /// `M = alpha X^T Y`
  static void MvTransMv(double alpha, const Vectors& x, const Vectors& y, SmallMatrix& m) {
    const Cimmino::detail::Dense products = innerProducts(x.pool.system().team(), x.panel, y.panel);
    for (int j = 0; j < m.numCols(); ++j) {
      for (int i = 0; i < m.numRows(); ++i) m(i, j) = alpha * products(i, j);
    }
  }

  static void MvAddMv(double, const Vectors&, double, const Vectors&, Vectors&) {
    Cimmino::detail::notUsedByBelos();
  }
  static void MvNorm(const Vectors&, std::vector<double>&) { Cimmino::detail::notUsedByBelos(); }
  static void MvDot(const Vectors&, const Vectors&, std::vector<double>&) {
    Cimmino::detail::notUsedByBelos();
  }
  static void MvRandom(Vectors&) { Cimmino::detail::notUsedByBelos(); }
  static void SetBlock(const Vectors&, const std::vector<int>&, Vectors&) {
    Cimmino::detail::notUsedByBelos();
  }
};

template <>
class Belos::OperatorTraits<double, Cimmino::detail::BelosPanel, Cimmino::detail::PanelMap> {
 public:
  static void Apply(const Cimmino::detail::PanelMap& op, const Cimmino::detail::BelosPanel& x,
                    Cimmino::detail::BelosPanel& y, ETrans /*symmetric*/ = NOTRANS) {
    op(x.panel, y.panel);
  }
};

namespace Cimmino::detail {

/// Block CG orthonormalizes only its search directions. As only their span matters, a loose basis will do.
class DirectionBasis : public BareOrthoManager<BelosPanel> {
 public:
  int normalize(BelosPanel& p, Teuchos::RCP<BelosPanel>, Teuchos::RCP<SmallMatrix>) const override {
    return orthonormalize(p.pool.system(), p.panel, 1e-3) ? p.panel.width() : 0;
  }
};

}  // namespace Cimmino::detail
