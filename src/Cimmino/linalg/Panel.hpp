#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/linalg/Dense.hpp"

namespace Cimmino::detail {

/// This rank's rows of a tall, thin matrix.
///
/// It is stored by rows, unlike a `Tpetra::MultiVector`: a sparse product then reads one cache line for
/// eight columns, and a row is a SIMD value. Rows are padded with zeros to the stride. `ghosts` further
/// rows follow as scratch for imports and exports; no other operation touches them.
class Panel {
 public:
  Panel() = default;
  /// Filled with zeros.
  Panel(int rows, int width, int ghosts = 0);
  /// A panel with the same rows and ghosts, and another width.
  Panel withWidth(int width) const { return {rows_, width, ghosts_}; }
  Panel copy() const;
  /// Some of its rows, without a copy. The slice must not outlive the panel, and has no ghosts.
  Panel slice(int first, int rows) const;

  int rows() const { return rows_; }
  int width() const { return width_; }
  int stride() const { return stride_; }
  static int strideFor(int width) { return width <= 2 ? width : width <= 4 ? 4 : divideUp(width, 8) * 8; }

  double* row(int i) { return values_.get() + static_cast<std::ptrdiff_t>(i) * stride_; }
  const double* row(int i) const { return values_.get() + static_cast<std::ptrdiff_t>(i) * stride_; }
  double& operator()(int i, int j) { return row(i)[j]; }
  double operator()(int i, int j) const { return row(i)[j]; }
  /// Scratch, and so writable even in a constant panel.
  double* ghostRows() const { return values_.get() + static_cast<std::ptrdiff_t>(rows_) * stride_; }

  /// Sets all rows, the ghosts too.
  void fill(double value);
  void assign(const Panel& other);
  void assignColumn(int j, const Panel& other, int otherColumn);

 private:
  struct Release {
    bool isSlice;
    void operator()(double* values) const;
  };

  int rows_ = 0;
  int width_ = 0;
  int stride_ = 0;
  int ghosts_ = 0;
  std::unique_ptr<double, Release> values_;
};

/// `Y = Op X`, on panels.
using PanelMap = std::function<void(const Panel& x, Panel& y)>;

/// `Y = alpha X + beta Y`.
void axpby(double alpha, const Panel& x, double beta, Panel& y);
/// `Y = diag(d) X`. X may be Y.
void scaleRows(const double* d, const Panel& x, Panel& y);
/// `Y = diag(d)^-1 X`
void divideRows(const double* d, const Panel& x, Panel& y);
void copyStrided(const double* from, std::ptrdiff_t fromStride, int n, double* to, std::ptrdiff_t toStride);
/// `Y += X M`, or `Y = X M`. In the second, X may be Y.
void addProduct(const Panel& x, const Dense& m, Panel& y);
void setProduct(const Panel& x, const Dense& m, Panel& y);
/// This rank's part of `X^T Y`.
Dense localInnerProducts(const Panel& x, const Panel& y);
/// And of its trace.
double localDot(const Panel& x, const Panel& y);
/// Of two arrays, on one thread.
double dot(const double* a, const double* b, std::ptrdiff_t n);

/// Values with `row` and `column` doubles between neighbours: a panel, or a direct solver's columns.
struct Strided {
  double* values;
  std::ptrdiff_t row;
  std::ptrdiff_t column;
};

/// `out = A X` for the first `rows` rows of A, whose column numbers index X's rows and ghosts.
void multiply(const Csr& a, int rows, const Panel& x, Strided out);
/// `Y += A^T Z`.
void addTransposeProduct(const Csr& a, Strided z, Panel& y);
/// Row i of Z becomes row `rows[i]` of X.
void copyRows(const std::vector<int>& rows, const Panel& x, Strided z);
/// Adds row i of Z to row `rows[i]` of Y.
void addToRows(const std::vector<int>& rows, Strided z, Panel& y);

}  // namespace Cimmino::detail
