#include "Cimmino/linalg/Lanczos.hpp"

#include <Teuchos_LAPACK_wrappers.hpp>
#include <cmath>

// Teuchos does not wrap the routine that finds one eigenpair of a tridiagonal matrix.
extern "C" void F77_BLAS_MANGLE(dstevx, DSTEVX)(const char* job, const char* range, const int* n, double* d,
                                                double* e, const double* vl, const double* vu, const int* il,
                                                const int* iu, const double* tolerance, int* found, double* w,
                                                double* z, const int* ldz, double* work, int* iwork,
                                                int* failed, int* info, std::size_t jobLength,
                                                std::size_t rangeLength);

namespace Cimmino::detail {
namespace {

struct RitzValue {
  double value;
  double residual;
};

/// Eigenvalue number `which`, from 1, of the Lanczos matrix. The last of `beta` couples to the next vector.
RitzValue ritzValue(std::vector<double> alpha, std::vector<double> beta, int which) {
  const int n = count(alpha);
  const double coupling = beta.back();
  const double zero = 0;
  const double tolerance = 2 * std::numeric_limits<double>::min();
  std::vector<double> values(n), vector(n), work(5 * alpha.size());
  std::vector<int> iwork(5 * alpha.size()), failed(n);
  int found = 0;
  int info = 0;
  F77_BLAS_MANGLE(dstevx, DSTEVX)
  ("V", "I", &n, alpha.data(), beta.data(), &zero, &zero, &which, &which, &tolerance, &found, values.data(),
   vector.data(), &n, work.data(), iwork.data(), failed.data(), &info, 1, 1);
  return {values[0], info == 0 ? coupling * std::abs(vector.back()) : coupling};
}

}  // namespace

Extremes lanczos(const Team& team, const PanelMap& op, Panel start, int maximumSteps, double tolerance,
                 const std::function<bool(const Extremes&)>& enough) {
  const auto dot = [&](const Panel& a, const Panel& b) { return team.sum(localDot(a, b)); };
  Panel v = std::move(start);
  Panel previous = v.withWidth(1);
  Panel w = v.withWidth(1);
  const double length = std::sqrt(dot(v, v));
  if (length == 0) return {0, 0, 0, true};
  axpby(0, v, 1 / length, v);

  std::vector<double> alpha, beta;
  Extremes result;
  bool smallestDone = false;
  bool largestDone = false;
  for (int step = 1; step <= maximumSteps && !result.converged; ++step) {
    op(v, w);
    if (step > 1) axpby(-beta.back(), previous, 1, w);
    alpha.push_back(dot(v, w));
    axpby(-alpha.back(), v, 1, w);
    beta.push_back(std::sqrt(dot(w, w)));
    if (!std::isfinite(beta.back())) throw Error("the operator gave a value that is not finite");

    const bool exhausted = beta.back() <= 1e-14 * std::abs(alpha.front());
    if (enough || exhausted || step == maximumSteps || step % (5 + step / 50) == 0) {
      const RitzValue low = ritzValue(alpha, beta, 1);
      const RitzValue high = ritzValue(alpha, beta, step);
      smallestDone = smallestDone || low.residual <= tolerance * std::abs(low.value);
      largestDone = largestDone || high.residual <= tolerance * std::abs(high.value);
      result = {low.value, high.value, step, exhausted || (smallestDone && largestDone)};
      if (enough && enough(result)) break;
    }
    std::swap(previous, v);
    if (!exhausted) axpby(1 / beta.back(), w, 0, v);
  }
  return result;
}

}  // namespace Cimmino::detail
