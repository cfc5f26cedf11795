#pragma once

#include <Tpetra_Operator.hpp>

#include "Cimmino/core/Types.hpp"
#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

/// H as a `Tpetra::Operator` on the matrix's domain map. One object serves both the application, on its
/// multivectors, and Belos's CG, on the blocks' own panels. It outlives the blocks that it applies.
/// Where the inverse is of all of B at once, H is the identity.
class ProjectionOperator : public Operator {
 public:
  /// Whoever keeps the blocks up to date.
  class Owner {
   public:
    virtual Teuchos::RCP<const Map> domainMap() const = 0;
    /// Changes whenever the blocks do, and is negative unless they are fit to be a linear map.
    virtual int linearGeneration() const = 0;
    /// One collective call: sets the projections up, checks the vectors, and runs `then` with the layout of
    /// the application's unknowns.
    virtual void prepareOperator(const MultiVector& x, const MultiVector& y,
                                 const std::function<void(const Layout&)>& then) = 0;
    virtual Inverse& inverse() = 0;
    /// The same object, or null if it is not a sum of projections.
    virtual ProjectionSum* projections() = 0;
    virtual int blasThreads() const = 0;

   protected:
    ~Owner() = default;
  };

  explicit ProjectionOperator(Owner& owner) : owner_(owner) {}

  Teuchos::RCP<const Map> getDomainMap() const override { return owner_.domainMap(); }
  Teuchos::RCP<const Map> getRangeMap() const override { return getDomainMap(); }
  bool hasTransposeApply() const override { return true; }
  std::string description() const override { return "Cimmino's sum of projections"; }

  /// Only the first call with a number of columns is checked on all ranks.
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp symmetric, double alpha,
             double beta) const override;
  /// On column panels, which need no copying.
  void apply(const Panel& x, Panel& y) const;
  /// H and its preconditioner, as the iterations take them.
  ProjectedSystem forIteration() const;
  Inverse& inverse() const { return owner_.inverse(); }

 private:
  void prepare(const Layout& columns, int width) const;

  Owner& owner_;
  mutable int generation_ = -1;
  /// The application's vectors are not laid out as the iteration's, so the one import and the one export go
  /// straight between them and all the columns that this rank's blocks touch.
  mutable std::optional<Exchange> touched_;
  mutable Panel given_, scratch_, in_, out_;
};

}  // namespace Cimmino::detail
