#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/projection/FactoredProjection.hpp"

namespace Cimmino::detail {
namespace {

/// `B_k^+ = B_k^T (B_k B_k^T)^-1`. It is the faster form, but squares the block's condition number.
class GramProjection : public FactoredProjection {
 public:
  using FactoredProjection::FactoredProjection;

 private:
  std::optional<System> assemble() override {
    Csr dense;
    std::optional<Csr> gram = denseGramMatrix(block(), localColumns());
    if (!gram) {
      Compressed sparse = compressed();
      dense = extractDenseColumns(sparse);
      const double limit = recipe().mostFill * static_cast<double>(block().entries() + block().rows() + 1);
      gram = gramMatrix(sparse, static_cast<std::size_t>(std::min(limit, 1e18)));
    }
    if (!gram) return std::nullopt;
    if (recipe().dropTolerance > 0) {
      if (kept_.empty()) kept_ = significantEntries(*gram, recipe().dropTolerance);
      gram = thinned(*gram, kept_);
    }
    for (int i = 0; i < gram->rows() && recipe().shift > 0; ++i) {
      for (std::size_t k = gram->start[i]; k < gram->start[i + 1]; ++k)
        gram->value[k] += gram->index[k] == i ? recipe().shift : 0;
    }
    appendBorder(dense, *gram);
    return System{std::move(*gram), dense.rows() > 0 ? Structure::Bordered : Structure::PositiveDefinite, 0};
  }

  void loadColumns(const Panel& x, Strided work) const override {
    multiply(block(), block().rows(), x, work);
  }
  void addSolution(Strided work, Panel& y) const override { addTransposeProduct(block(), work, y); }

  std::vector<bool> kept_;  ///< The entries that were not dropped, if any may be.
};

}  // namespace

ProjectionPointer makeGramProjection(const ProjectionParts& parts) {
  return std::make_unique<GramProjection>(parts);
}

}  // namespace Cimmino::detail
