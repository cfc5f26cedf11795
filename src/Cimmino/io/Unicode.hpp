#pragma once

#include <string>
#include <string_view>

namespace Cimmino::detail {

/// The bytes of the UTF-8 character that begins the text; 0 if it is not one.
std::size_t characterLength(std::string_view bytes);
bool isUtf8(std::string_view bytes);
void appendUtf8(std::string& bytes, char32_t character);

}  // namespace Cimmino::detail
