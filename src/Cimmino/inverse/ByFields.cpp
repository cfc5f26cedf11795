#include "Cimmino/inverse/Inverses.hpp"

#include <deque>

#include "Cimmino/linalg/Product.hpp"

namespace Cimmino::detail {
namespace {

Matrix sumOf(const Matrix& a, const Matrix& b) {
  std::vector<Id> ids = a.columnIds();
  for (const Id id : b.columnIds()) ids.push_back(id);
  Csr both;
  both.reserve(a.local().entries() + b.local().entries());
  for (int i = 0; i < a.rows().local(); ++i, both.endRow()) {
    a.local().forRow(i, [&](int c, double value) { both.append(c, value); });
    b.local().forRow(i, [&](int c, double value) { both.append(a.localColumns() + c, value); });
  }
  return {a.rows(), a.columns(), std::move(both), ids};
}

class ByFields : public Inverse {
 public:
  ByFields(const Matrix& b, FieldOptions options) : Inverse(b), options_(std::move(options)) {}

  Forecast analyze() override {
    Forecast forecast = options_.forecast;
    forecast.ranks = team().size();
    return forecast;
  }

  Verdict factor(double megabytes, bool /*valuesChanged*/) override {
    const std::vector<Field>& fields = options_.fields();
    const Matrix& b = matrix();
    const int n = b.rows().local();
    parts_.clear();
    std::vector<int> fieldOf(n);
    for (int f = 0; f < count(fields); ++f) {
      for (const int i : fields[f].rows) fieldOf[i] = f;
    }
    b.fillGhosts(fieldOf);
    std::vector<double> diagonal = b.diagonal();
    b.fillGhosts(diagonal);
    traits_ = {};
    traits_.isTransposable = true;
    traits_.readsMatrix = false;
    traits_.hidesWeakVectors = true;
    for (int f = 0; f < count(fields); ++f) {
      Part& part =
          parts_.emplace_back(Part{fields[f].rows, fields[f].weights, complementOf(f, fieldOf, diagonal)});
      scale(part);
      part.inverse = options_.inner(f)(part.block);
      const Forecast forecast = part.inverse->analyze();
      const Verdict verdict = part.inverse->factor(megabytes + options_.forecast.passingMegabytes, false);
      if (verdict.kind != Verdict::Sound) return {verdict.kind};
      megabytes -= forecast.megabytes;
      const Traits inner = part.inverse->traits();
      traits_.isLinear = traits_.isLinear && inner.isLinear;
      traits_.isTransposable = traits_.isTransposable && inner.isTransposable;
      if (!inner.readsMatrix) part.block = part.block.withEntries({});
    }
    for (int f = 0; f < count(fields); ++f) {
      Part& part = parts_[f];
      for (const int i : part.rows) {
        b.local().forRow(i, [&](int j, double value) {
          if (fieldOf[j] > f && value != 0) part.couplings.append(j, value);
        });
        part.couplings.endRow();
      }
      part.in = Panel(count(part.rows), 1);
      part.out = part.in.withWidth(1);
    }
    x_ = Panel(n, 1, b.localColumns() - n);
    b.halo().reserve(sizeof(double));
    return {};
  }

  Traits traits() const override { return traits_; }
  void reserve(int /*width*/) override {
    for (Part& part : parts_) part.inverse->reserve(1);
  }

  void apply(const Panel& r, Panel& z) override {
    for (int j = 0; j < r.width(); ++j) {
      for (int f = count(parts_) - 1; f >= 0; --f) {
        Part& part = parts_[f];
        if (f + 1 < count(parts_)) matrix().halo().importFrom(x_.row(0), x_.ghostRows());
        double* in = part.in.row(0);
        multiply(part.couplings, count(part.rows), x_, {in, 1, 1});
        for (int k = 0; k < count(part.rows); ++k) in[k] = part.weights[k] * (r(part.rows[k], j) - in[k]);
        part.inverse->solve(part.in, part.out);
        for (int k = 0; k < count(part.rows); ++k) x_(part.rows[k], 0) = part.out(k, 0);
      }
      z.assignColumn(j, x_, 0);
    }
  }

  void applyTransposed(const Panel& z, Panel& r) override {
    for (int j = 0; j < z.width(); ++j) {
      x_.fill(0);
      for (Part& part : parts_) {
        for (int k = 0; k < count(part.rows); ++k) part.in(k, 0) = z(part.rows[k], j) - x_(part.rows[k], 0);
        part.inverse->solve(part.in, part.out, true);
        for (int k = 0; k < count(part.rows); ++k) r(part.rows[k], j) = part.out(k, 0) *= part.weights[k];
        addTransposeProduct(part.couplings, {part.out.row(0), 1, 1}, x_);
        matrix().halo().exportTo(x_.ghostRows(), x_.row(0), add);
        std::fill_n(x_.ghostRows(), matrix().localColumns() - x_.rows(), 0.0);
      }
    }
  }

 private:
  struct Part {
    std::vector<int> rows;
    std::vector<double> weights;
    Matrix block;
    InversePointer inverse{};
    Csr couplings{};  ///< Its rows' entries in the columns of the later fields.
    Panel in{}, out{};
  };

  /// Field f's diagonal block, less what the elimination of the earlier fields adds to it.
  Matrix complementOf(int f, const std::vector<int>& fieldOf, const std::vector<double>& diagonal) const {
    const std::vector<Field>& fields = options_.fields();
    const Matrix& b = matrix();
    const std::vector<int>& rows = fields[f].rows;
    Matrix block = submatrix(b, rows, rows);
    const auto isExact = [&](int g) { return fields[g].isNearDiagonal && fields[f].isConstraint; };
    bool needsDiagonal = false;
    for (int g = 0; g < f; ++g) {
      needsDiagonal = needsDiagonal || (fields[g].isEliminated && !isExact(g));
      if (!fields[g].isEliminated || !isExact(g)) continue;
      std::vector<double> factors(diagonal.size());
      for (const int i : fields[g].rows) factors[i] = -1 / diagonal[i];
      const Matrix left = submatrix(b, rows, fields[g].rows);
      block = sumOf(block, product(left, submatrix(b, fields[g].rows, rows, factors)));
    }
    if (!needsDiagonal) return block;
    const MirrorEntries mirror(b);
    Csr terms;
    for (int k = 0; k < count(rows); ++k, terms.endRow()) {
      double sum = 0;
      b.local().forRow(rows[k], [&](int j, double value) {
        const int g = fieldOf[j];
        if (g < f && fields[g].isEliminated && !isExact(g)) sum -= value * mirror(rows[k], j) / diagonal[j];
      });
      terms.append(k, sum);
    }
    return sumOf(block, Matrix::withGhosts(block.rows(), block.rows(), std::move(terms), {}));
  }

  /// Applies the weights, with the signs that make the block's diagonal positive.
  static void scale(Part& part) {
    const std::vector<double> diagonal = part.block.diagonal();
    const Csr& rows = part.block.local();
    for (int k = 0; k < rows.rows(); ++k) {
      part.weights[k] = std::copysign(part.weights[k], diagonal[k]);
      for (std::size_t at = rows.start[k]; at < rows.start[k + 1]; ++at)
        part.block.values()[at] *= part.weights[k];
    }
  }

  FieldOptions options_;
  std::deque<Part> parts_;
  Traits traits_;
  Panel x_;
};

}  // namespace

MakeInverse byFields(FieldOptions options) {
  return [options = std::move(options)](const Matrix& b) { return std::make_unique<ByFields>(b, options); };
}

}  // namespace Cimmino::detail
