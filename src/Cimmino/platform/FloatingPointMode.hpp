#pragma once

#include <cfenv>

namespace Cimmino::detail {

/// While it lives, the thread takes denormal numbers as zero and traps nothing. Factors in single precision
/// decay into that range, where arithmetic is far slower. Afterwards the mode and the flags are as before.
class FlushDenormals {
 public:
  FlushDenormals() {
    std::feholdexcept(&before_);
#if defined(__x86_64__)
    constexpr unsigned flushToZeroAndDenormalsAreZero = 0x8040;
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | flushToZeroAndDenormalsAreZero);
#endif
  }
  ~FlushDenormals() { std::fesetenv(&before_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
  std::fenv_t before_{};
};

}  // namespace Cimmino::detail
