#include "Cimmino/linalg/Panel.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include "Cimmino/linalg/Aligned.hpp"
#include "Cimmino/linalg/Kernels.hpp"
#include "Cimmino/platform/HeapReserve.hpp"

namespace Cimmino::detail {
namespace {

/// Rows that a dense kernel handles at a time: their tiles stay in the first-level cache.
constexpr int chunkRows = 128;

// The products below are `Y = X M`, or with `accumulate`, `Y += X M`.

template <bool accumulate>
void productToOneColumn(const Panel& x, const Dense& m, Panel& y) {
  using L = Lanes<4>;
  std::vector<double> weights(x.stride());
  std::copy_n(m.data(), x.width(), weights.begin());
  forEach(y.rows(), [&](int i) {
    L::Value sum{};
    for (int t = 0; t < x.stride(); t += 8)
      sum += L::at(x.row(i) + t) * L::at(&weights[t]) + L::at(x.row(i) + t + 4) * L::at(&weights[t + 4]);
    y(i, 0) = (accumulate ? y(i, 0) : 0) + ((sum[0] + sum[2]) + (sum[1] + sum[3]));
  });
}

/// A wide X is streamed once. BLAS would copy it first, which takes longer than the product.
template <bool accumulate>
void productToEightColumns(const Panel& x, const Dense& m, Panel& y) {
  std::vector<double> byRows(8 * x.stride());
  for (int j = 0; j < m.columns(); ++j) {
    for (int k = 0; k < m.rows(); ++k) byRows[8 * k + j] = m(k, j);
  }
  withWidestLanes([&](auto lanes) {
    using L = decltype(lanes);
    forEach(y.rows(), [&](int i) {
      const double* in = x.row(i);
      for (int t = 0; t < 8; t += L::size) {
        typename L::Value sum[4] = {};
        for (int k = 0; k < x.stride(); k += 4) {
          for (int way = 0; way < 4; ++way) sum[way] += in[k + way] * L::at(&byRows[8 * (k + way) + t]);
        }
        if (accumulate) sum[0] += L::at(y.row(i) + t);
        L::at(y.row(i) + t) = (sum[0] + sum[1]) + (sum[2] + sum[3]);
      }
    });
  });
}

void productInPlace(Panel& y, const Dense& m) {
  const Dense t = transpose(m);
  Panel chunk(chunkRows, y.width());
  for (int first = 0; first < y.rows(); first += chunkRows) {
    const int rows = std::min(chunkRows, y.rows() - first);
    gemm('N', 'N', y.width(), rows, y.width(), t.data(), t.rows(), y.row(first), y.stride(), 0, chunk.row(0),
         y.stride());
    std::copy(chunk.row(0), chunk.row(rows), y.row(first));
  }
}

/// For any two widths.
template <bool accumulate>
void generalProduct(const Panel& x, const Dense& m, Panel& y) {
  if (y.width() == 1 && x.stride() % 8 == 0) return productToOneColumn<accumulate>(x, m, y);
  if (y.stride() == 8 && x.stride() > 8) return productToEightColumns<accumulate>(x, m, y);
  if (&x == &y) return productInPlace(y, m);
  const Dense t = transpose(m);
  gemm('N', 'N', y.width(), y.rows(), x.width(), t.data(), t.rows(), x.row(0), x.stride(), accumulate ? 1 : 0,
       y.row(0), y.stride());
}

/// For panels of one stride, up to 16, M stays in registers or close to them.
template <bool accumulate>
void product(const Panel& x, const Dense& m, Panel& y) {
  constexpr int widest = 16;
  if (x.stride() != y.stride() || x.stride() > widest) return generalProduct<accumulate>(x, m, y);
  withLanes(x.stride(), [&](auto lanes, auto stride) {
    constexpr bool isFixedStride = std::is_class_v<decltype(stride)>;
    if constexpr (isFixedStride) {
      using L = decltype(lanes);
      constexpr int s = decltype(stride)::value;
      alignas(64) std::array<std::array<double, s>, s> byRows{};
      for (int j = 0; j < m.columns(); ++j) {
        for (int k = 0; k < m.rows(); ++k) byRows[k][j] = m(k, j);
      }
      forEach(y.rows(), [&, in = x.row(0), out = y.row(0)](int i) {
        typename L::Value sum[s / L::size] = {};
        for (int k = 0; k < s; ++k) {
          for (int t = 0; t < s / L::size; ++t) sum[t] += in[i * stride + k] * L::at(&byRows[k][t * L::size]);
        }
        for (int t = 0; t < s / L::size; ++t) {
          auto& target = L::at(out + i * stride + t * L::size);
          target = accumulate ? target + sum[t] : sum[t];
        }
      });
    }
  });
}

/// The lanes of Z's row i from column t on, with zeros past the width.
template <class L>
void load(const Strided& z, int i, int t, int width, typename L::Value& lanes) {
  if (z.column == 1 && t + L::size <= width) {
    lanes = L::at(z.values + i * z.row + t);
    return;
  }
  for (int j = 0; j < L::size; ++j) {
    L::set(lanes, j, t + j < width ? z.values[i * z.row + (t + j) * z.column] : 0);
  }
}

}  // namespace

void Panel::Release::operator()(double* values) const {
  if (!isSlice) releaseAligned(values);
}

Panel::Panel(int rows, int width, int ghosts)
    : rows_(rows), width_(width), stride_(strideFor(width)), ghosts_(ghosts) {
  const std::size_t size = (static_cast<std::size_t>(rows) + ghosts) * stride_;
  values_.reset(allocateAligned<double>(size));
  adviseHugePages(values_.get(), size * sizeof(double));
  fill(0);
}

Panel Panel::copy() const {
  Panel result = withWidth(width_);
  result.assign(*this);
  return result;
}

Panel Panel::slice(int first, int rows) const {
  Panel part;
  part.rows_ = rows;
  part.width_ = width_;
  part.stride_ = stride_;
  part.values_ = {values_.get() + static_cast<std::ptrdiff_t>(first) * stride_, Release{true}};
  return part;
}

void Panel::fill(double value) {
  std::fill(row(0), row(rows_ + ghosts_), 0.0);
  if (value == 0) return;
  for (int i = 0; i < rows_ + ghosts_; ++i) std::fill_n(row(i), width_, value);
}

void Panel::assign(const Panel& other) { std::copy(other.row(0), other.row(rows_), row(0)); }

void Panel::assignColumn(int j, const Panel& other, int otherColumn) {
  copyStrided(other.row(0) + otherColumn, other.stride_, rows_, row(0) + j, stride_);
}

void copyStrided(const double* from, std::ptrdiff_t fromStride, int n, double* to, std::ptrdiff_t toStride) {
  if (fromStride == 1 && toStride == 1) {
    std::copy_n(from, n, to);
  } else {
    forEach(n, [=](int i) { to[i * toStride] = from[i * fromStride]; });
  }
}

CIMMINO_KERNEL void axpby(double alpha, const Panel& x, double beta, Panel& y) {
  withLanes(x.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    forEach(y.rows(), [=, in = x.row(0), out = y.row(0)](int i) {
      for (auto at = i * stride; at < (i + 1) * stride; at += L::size) {
        L::at(out + at) = alpha * L::at(in + at) + beta * L::at(out + at);
      }
    });
  });
}

CIMMINO_KERNEL void scaleRows(const double* d, const Panel& x, Panel& y) {
  withLanes(x.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    forEach(y.rows(), [=, in = x.row(0), out = y.row(0)](int i) {
      for (auto at = i * stride; at < (i + 1) * stride; at += L::size) {
        L::at(out + at) = d[i] * L::at(in + at);
      }
    });
  });
}

CIMMINO_KERNEL void divideRows(const double* d, const Panel& x, Panel& y) {
  withLanes(x.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    forEach(y.rows(), [=, in = x.row(0), out = y.row(0)](int i) {
      for (auto at = i * stride; at < (i + 1) * stride; at += L::size)
        L::at(out + at) = L::at(in + at) / d[i];
    });
  });
}

CIMMINO_KERNEL void addProduct(const Panel& x, const Dense& m, Panel& y) { product<true>(x, m, y); }

CIMMINO_KERNEL void setProduct(const Panel& x, const Dense& m, Panel& y) { product<false>(x, m, y); }

/// Over the rows from `begin` up to `end`.
CIMMINO_KERNEL static Dense innerProductsOver(const Panel& x, const Panel& y, int begin, int end) {
  Dense result(x.width(), y.width());
  withLanes(y.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    const std::ptrdiff_t xStride = x.stride();
    // One tile of the result over one chunk of rows. Narrow tiles are interleaved to hide latency.
    const auto addTile = [&](int first, int last, int ti, int tj) {
      constexpr int ways = 8 / L::size;
      typename L::Value sum[ways][L::size] = {};
      const auto addRow = [&, a = x.row(0) + ti, b = y.row(0) + tj](int way, int i) {
        for (int k = 0; k < L::size; ++k) sum[way][k] += a[i * xStride + k] * L::at(b + i * stride);
      };
      int i = first;
      for (; i + ways <= last; i += ways) {
        for (int way = 0; way < ways; ++way) addRow(way, i + way);
      }
      for (; i < last; ++i) addRow(0, i);
      alignas(64) double tile[L::size][L::size];
      for (int k = 0; k < L::size; ++k) {
        for (int way = 1; way < ways; ++way) sum[0][k] += sum[way][k];
        L::at(tile[k]) = sum[0][k];
      }
      for (int j = 0; j < std::min(L::size, y.width() - tj); ++j) {
        for (int k = 0; k < std::min(L::size, x.width() - ti); ++k) result(ti + k, tj + j) += tile[k][j];
      }
    };
    const int step = xStride > 32                               ? chunkRows / 4
                     : std::max<int>(xStride, stride) > L::size ? chunkRows
                                                                : 32 * chunkRows;
    for (int first = begin, last = 0; first < end; first = last) {
      last = std::min(end - step, first) + step;
      for (int ti = 0; ti < xStride; ti += L::size) {
        for (int tj = 0; tj < stride; tj += L::size) addTile(first, last, ti, tj);
      }
    }
  });
  return result;
}

Dense localInnerProducts(const Panel& x, const Panel& y) {
  if (x.stride() != y.stride() && (x.stride() % 8 != 0 || y.stride() % 8 != 0)) {
    Dense result(x.width(), y.width());
    gemm('N', 'T', x.width(), y.width(), x.rows(), x.row(0), x.stride(), y.row(0), y.stride(), 0,
         result.data(), result.rows());
    return result;
  }
  return reduceRuns(
      x.rows(), [&](int first, int last) { return innerProductsOver(x, y, first, last); },
      [](Dense sum, const Dense& part) {
        std::transform(sum.data(), sum.data() + sum.size(), part.data(), sum.data(), std::plus<>());
        return sum;
      });
}

CIMMINO_KERNEL double dot(const double* a, const double* b, std::ptrdiff_t n) {
  using L = Lanes<4>;
  L::Value sum[4] = {};
  std::ptrdiff_t at = 0;
  for (; at + 16 <= n; at += 16) {
    for (int way = 0; way < 4; ++way) sum[way] += L::at(a + at + 4 * way) * L::at(b + at + 4 * way);
  }
  const L::Value all = (sum[0] + sum[1]) + (sum[2] + sum[3]);
  return std::inner_product(a + at, a + n, b + at, (all[0] + all[1]) + (all[2] + all[3]));
}

double localDot(const Panel& x, const Panel& y) {
  return reduceRuns(
      x.rows(),
      [&](int first, int last) { return dot(x.row(first), y.row(first), x.row(last) - x.row(first)); },
      std::plus<>());
}

CIMMINO_KERNEL void multiply(const Csr& a, int rows, const Panel& x, Strided out) {
  withLanes(x.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    forEach(rows, [=, start = a.start.data(), index = a.index.data(), value = a.value.data(), in = x.row(0),
                   width = x.width()](int i) {
      for (int t = 0; t < stride; t += L::size) {
        typename L::Value sum{};
        typename L::Value odd{};
        std::size_t k = start[i];
        for (; k + 1 < start[i + 1]; k += 2) {
          prefetchAhead(value + k);
          prefetchAhead(index + k);
          sum += value[k] * L::at(in + index[k] * stride + t);
          odd += value[k + 1] * L::at(in + index[k + 1] * stride + t);
        }
        if (k < start[i + 1]) sum += value[k] * L::at(in + index[k] * stride + t);
        sum += odd;
        if (out.column == 1 && t + L::size <= width) {
          L::at(out.values + i * out.row + t) = sum;
          continue;
        }
        for (int j = 0; j < L::size; ++j) {
          if (t + j < width) out.values[i * out.row + (t + j) * out.column] = L::get(sum, j);
        }
      }
    });
  });
}

CIMMINO_KERNEL void addTransposeProduct(const Csr& a, Strided z, Panel& y) {
  withLanes(y.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    const int* index = a.index.data();
    const double* value = a.value.data();
    double* out = y.row(0);
    for (int i = 0, rows = a.rows(), width = y.width(); i < rows; ++i) {
      for (int t = 0; t < stride; t += L::size) {
        typename L::Value weight{};
        load<L>(z, i, t, width, weight);
        for (std::size_t k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
          L::at(out + index[k] * stride + t) += value[k] * weight;
        }
      }
    }
  });
}

CIMMINO_KERNEL void addToRows(const std::vector<int>& rows, Strided z, Panel& y) {
  withLanes(y.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    forEach(count(rows), [=, row = rows.data(), out = y.row(0), width = y.width()](int i) {
      for (int t = 0; t < stride; t += L::size) {
        typename L::Value value{};
        load<L>(z, i, t, width, value);
        L::at(out + row[i] * stride + t) += value;
      }
    });
  });
}

void copyRows(const std::vector<int>& rows, const Panel& x, Strided z) {
  for (int i = 0; i < count(rows); ++i) {
    for (int j = 0; j < x.width(); ++j) z.values[i * z.row + j * z.column] = x(rows[i], j);
  }
}

}  // namespace Cimmino::detail
