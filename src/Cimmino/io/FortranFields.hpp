#pragma once

#include "Cimmino/io/Lines.hpp"

namespace Cimmino::detail {

/// A Fortran format of one repeated field, such as `(16I5)` or `(1P,4D20.12)`.
struct FortranFormat {
  int perLine = 1;
  int width = 0;  ///< With the blanks of an X descriptor.
  int decimals = 0;
  int scale = 0;

  /// `place` names the line in an error.
  static FortranFormat parse(std::string_view format, const Lines& place);
  Id linesFor(Id fields) const { return divideUp<Id>(fields, perLine); }
};

/// One section of a file in fixed-width fields. Lines whose numbers are set apart need not keep the widths.
class FortranFields : public Lines {
 public:
  /// The section follows `linesBefore` lines that are not blank. `what` names its fields.
  FortranFields(const Source& source, Id linesBefore, FortranFormat format, Id fields, const char* what);

  Id nextInteger() { return integer(nextField(), what_); }
  double nextReal();

 private:
  std::string_view nextField();
  std::string_view nextLine();

  FortranFormat format_;
  Id linesBefore_;
  Id left_;
  const char* what_;
  std::vector<std::string_view> fields_;
  std::size_t next_ = 0;
};

}  // namespace Cimmino::detail
