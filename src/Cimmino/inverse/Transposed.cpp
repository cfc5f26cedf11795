#include "Cimmino/inverse/Inverses.hpp"

namespace Cimmino::detail {
namespace {

std::vector<double> quotients(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result(a.size());
  std::transform(a.begin(), a.end(), b.begin(), result.begin(), std::divides<>());
  return result;
}

/// `diag(Dr / Dc') M^T diag(Dc / Dr')`, with the lender's M.
class Transposed : public Inverse {
 public:
  Transposed(const Matrix& b, Inverse& lender, bool hasNullSpace, const Scaling& ofLender, const Scaling& own)
      : Inverse(b), lender_(lender), hasNullSpace_(hasNullSpace), ofLender_(ofLender), own_(own) {}

  /// The factors are the lender's, so only the two diagonals take memory.
  Forecast analyze() override { return {0, 0, 2.0 * sizeof(double) * matrix().rows().local() / megabyte}; }

  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override {
    byRow_ = quotients(ofLender_.columns, own_.rows);
    byColumn_ = quotients(ofLender_.rows, own_.columns);
    return {Verdict::Sound, -1, hasNullSpace_};
  }

  Traits traits() const override {
    Traits traits = lender_.traits();
    traits.isSymmetric = traits.isTransposable = false;
    return traits;
  }

  void reserve(int width) override {
    lender_.reserve(width);
    if (scaled_.width() != width) scaled_ = Panel(count(byRow_), width);
  }

  void apply(const Panel& r, Panel& z) override {
    scaleRows(byRow_.data(), r, scaled_);
    team().checkpoint();
    catchingFailure(z, [&] { lender_.solve(scaled_, z, true); });
    scaleRows(byColumn_.data(), z, z);
  }

 private:
  Inverse& lender_;
  bool hasNullSpace_;
  const Scaling &ofLender_, &own_;
  std::vector<double> byRow_, byColumn_;
  Panel scaled_;
};

}  // namespace

MakeInverse transposeOf(Inverse& lender, const Verdict& verdict, const Scaling& ofLender,
                        const Scaling& own) {
  return [&, hasNullSpace = verdict.hasNullSpace](const Matrix& b) {
    return std::make_unique<Transposed>(b, lender, hasNullSpace, ofLender, own);
  };
}

}  // namespace Cimmino::detail
