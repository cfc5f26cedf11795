#include "Cimmino/io/Unicode.hpp"

#include <array>

namespace Cimmino::detail {

std::size_t characterLength(std::string_view bytes) {
  if (bytes.empty()) return 0;
  const auto at = [&](std::size_t k) { return static_cast<unsigned char>(bytes[k]); };
  if (at(0) < 0x80) return 1;
  const std::size_t length = at(0) < 0xc2 || at(0) > 0xf4 ? 0 : at(0) < 0xe0 ? 2 : at(0) < 0xf0 ? 3 : 4;
  if (length > bytes.size()) return 0;
  for (std::size_t k = 1; k < length; ++k) {
    if ((at(k) & 0xc0U) != 0x80) return 0;
  }
  return length;
}

bool isUtf8(std::string_view bytes) {
  while (const std::size_t length = characterLength(bytes)) bytes.remove_prefix(length);
  return bytes.empty();
}

void appendUtf8(std::string& bytes, char32_t character) {
  constexpr std::array<unsigned, 4> lead{0, 0xc0, 0xe0, 0xf0};
  unsigned more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  bytes += static_cast<char>(lead[more] | character >> (6 * more));
  while (more-- > 0) bytes += static_cast<char>(0x80U | (character >> (6 * more) & 0x3fU));
}

}  // namespace Cimmino::detail
