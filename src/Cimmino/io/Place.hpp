#pragma once

#include <algorithm>
#include <string>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Integers.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

/// Where in a file an error lies.
class Place {
 public:
  /// A binary file has no line.
  explicit Place(std::string name, Id line = -1) : number_(line), name_(std::move(name)) {}

  template <class... Pieces>
  [[noreturn]] void fail(const Pieces&... pieces) const {
    throw InputError(text(name_, number_ < 0 ? "" : text(":", std::max<Id>(number_, 1)), ": ", pieces...));
  }
  const std::string& name() const { return name_; }

 protected:
  Id number_;

 private:
  std::string name_;
};

}  // namespace Cimmino::detail
