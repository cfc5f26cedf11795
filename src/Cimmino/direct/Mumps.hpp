#pragma once

#include "Cimmino/direct/Engine.hpp"

namespace Cimmino::detail {

/// One MUMPS instance, real or complex, in either precision. The matrix is distributed, or all on the root;
/// without an order, it must be the latter. A factorization that runs out of workspace is repeated with more.
class Mumps : public Engine {
 public:
  static std::unique_ptr<Mumps> create(const Team& group, MatrixKind structure, const FactorOptions& options);

  /// ICNTL(k) of the MUMPS manual.
  virtual int& control(int k) = 0;
  /// KEEP(k), of its undocumented settings.
  virtual int internalSetting(int k) const = 0;
};

}  // namespace Cimmino::detail
