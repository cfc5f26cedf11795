#pragma once

// What Belos's CG for one column, and its flexible GMRES, need in order to run on panels.

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>

#include <memory>

#include "Cimmino/iteration/BelosSupport.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// Belos's multivector, of which each "column" is a whole panel. Views share their panels. Without a `shape`,
/// a panel is empty until it is first written, so a Krylov basis takes only the memory that it uses.
struct PanelList {
  const Team& team;
  std::ptrdiff_t length;
  const Panel* shape;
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

}  // namespace Cimmino::detail

template <>
class Belos::MultiVecTraits<double, Cimmino::detail::PanelList> {
  using List = Cimmino::detail::PanelList;
  using Panel = Cimmino::detail::Panel;
  using SmallMatrix = Cimmino::detail::SmallMatrix;

 public:
  static Teuchos::RCP<List> Clone(const List& v, int columns) {
    auto clone = Teuchos::rcp(new List{v.team, v.length, v.shape, {}});
    for (int k = 0; k < columns; ++k) {
      clone->panels.push_back(std::make_shared<Panel>());
      if (v.shape != nullptr) clone->shapedLike(k, *v.shape);
    }
    return clone;
  }
  static Teuchos::RCP<List> CloneCopy(const List& v) {
    auto copy = Clone(v, v.size());
    Assign(v, *copy);
    return copy;
  }
  static Teuchos::RCP<List> CloneViewNonConst(const List& v, const std::vector<int>& columns) {
    auto view = Clone(v, 0);
    for (const int k : columns) view->panels.push_back(v.panels[k]);
    return view;
  }
  static Teuchos::RCP<const List> CloneView(const List& v, const std::vector<int>& columns) {
    return CloneViewNonConst(v, columns);
  }

  static std::ptrdiff_t GetGlobalLength(const List& v) { return v.length; }
  static int GetNumberVecs(const List& v) { return v.size(); }
  static void Assign(const List& from, List& to) {
    for (int k = 0; k < from.size(); ++k) to.shapedLike(k, from[k]).assign(from[k]);
  }

  /// `Z = alpha X + beta Y`, for one column. Z may be either of the others.
  static void MvAddMv(double alpha, const List& x, double beta, const List& y, List& z) {
    if (&z[0] == &x[0]) return axpby(beta, y[0], alpha, z[0]);
    if (&z[0] != &y[0]) Assign(y, z);
    axpby(alpha, x[0], beta, z[0]);
  }
  /// `Y = alpha X M + beta Y`, for one column of Y.
  static void MvTimesMatAddMv(double alpha, const List& x, const SmallMatrix& m, double beta, List& y) {
    for (int k = 0; k < x.size(); ++k) axpby(alpha * m(k, 0), x[k], k == 0 ? beta : 1, y.shapedLike(0, x[k]));
  }
  static void MvDot(const List& x, const List& y, std::vector<double>& dots) {
    for (int k = 0; k < x.size(); ++k) dots[k] = x.dot(k, y[k]);
  }

  static void MvTransMv(double, const List&, const List&, SmallMatrix&) { Cimmino::detail::notUsedByBelos(); }
  static void MvInit(List&, double = 0) { Cimmino::detail::notUsedByBelos(); }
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
