#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/projection/FactoredProjection.hpp"

namespace Cimmino::detail {
namespace {

/// `[alpha I, B_k^T; B_k, 0] [u; v] = [0; f]` gives `u = B_k^+ f`. A small alpha makes MUMPS pivot on the
/// block's own entries, and so avoids squaring its condition number.
class AugmentedProjection : public FactoredProjection {
 public:
  using FactoredProjection::FactoredProjection;

 private:
  std::optional<System> assemble() override {
    const Compressed touched = compressed();
    columns_ = touched.columns;
    return System{augmentedMatrix(touched, recipe().alpha, recipe().shift / recipe().alpha),
                  Structure::Indefinite, count(columns_)};
  }

  void loadColumns(const Panel& x, Strided work) const override { copyRows(columns_, x, work); }
  void addSolution(Strided work, Panel& y) const override { addToRows(columns_, work, y); }

  std::vector<int> columns_;  ///< Those that the block touches.
};

}  // namespace

ProjectionPointer makeAugmentedProjection(const ProjectionParts& parts) {
  return std::make_unique<AugmentedProjection>(parts);
}

}  // namespace Cimmino::detail
