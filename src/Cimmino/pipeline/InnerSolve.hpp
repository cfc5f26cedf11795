#pragma once

#include "Cimmino/iteration/IterationOptions.hpp"

namespace Cimmino::detail {

/// Sets the stopping test for a solve of the library's own, and restores the user's afterwards.
class InnerSolve {
 public:
  InnerSolve(IterationOptions& options, double tolerance, int maximumIterations)
      : options_(options), before_(options) {
    options.test = StoppingTest::Residual;
    options.tolerance = tolerance;
    options.maximumIterations = maximumIterations;
  }
  InnerSolve(IterationOptions& options, double tolerance)
      : InnerSolve(options, tolerance, options.maximumIterations) {}
  ~InnerSolve() { options_ = before_; }
  InnerSolve(const InnerSolve&) = delete;
  InnerSolve& operator=(const InnerSolve&) = delete;

 private:
  IterationOptions& options_;
  IterationOptions before_;
};

}  // namespace Cimmino::detail
