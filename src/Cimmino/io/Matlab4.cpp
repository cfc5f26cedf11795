// MAT-files of version 4: a row of variables, each with five integers, a name and its values by columns.

#include <array>

#include "Cimmino/io/BinaryArray.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

struct Header {
  std::string name;
  BinaryArray values;  ///< The real parts. The imaginary ones follow them.
  bool isComplex;
  bool isText;
  bool isSparse;
};

std::optional<Header> headerAt(const Bytes& bytes, std::size_t at) {
  constexpr std::size_t fixedBytes = 20;
  if (at + fixedBytes > bytes->size()) return std::nullopt;
  for (const bool bigEndian : {false, true}) {
    const BinaryArray words{bytes, at, 'i', 4, bigEndian};
    // The first word's decimal digits are the byte order, a zero, the type of number and the kind of matrix.
    const Id code = words.index(0) - (bigEndian ? 1000 : 0);
    const Id nameBytes = words.index(4);
    if (code < 0 || code / 10 > 5 || code % 10 > 2 || std::min(words.index(1), words.index(2)) < 0 ||
        words.index(3) < 0 || words.index(3) > 1 || nameBytes < 2) {
      continue;
    }
    const std::size_t first = at + fixedBytes + nameBytes;
    if (first > bytes->size() || (*bytes)[first - 1] != '\0') continue;
    constexpr std::array<std::pair<char, int>, 6> types{
        {{'f', 8}, {'f', 4}, {'i', 4}, {'i', 2}, {'u', 2}, {'u', 1}}};
    const auto [kind, itemBytes] = types[code / 10];
    return Header{bytes->c_str() + at + fixedBytes,
                  {bytes, first, kind, itemBytes, bigEndian, {words.index(1), words.index(2)}, true},
                  words.index(3) == 1,
                  code % 10 == 1,
                  code % 10 == 2};
  }
  return std::nullopt;
}

/// The table's columns are row, column, value and perhaps imaginary part. Its last row holds the sizes.
Variable sparseVariable(const Place& place, const std::string& name, const BinaryArray& table) {
  const Id length = table.shape[0];
  if (length < 1 || table.shape[1] < 3 || table.shape[1] > 4)
    place.fail("the MAT-file is damaged: the sparse matrix ", cited(name),
               " has a wrong layout; save it again");
  const EntryReader::Shape shape{table.index(length - 1), table.index(2 * length - 1), length - 1,
                                 table.shape[1] == 4};
  const auto entry = [=](Id k) {
    return FileEntry{table.index(k) - 1, table.index(length + k) - 1, table.real(2 * length + k),
                     shape.isComplex ? table.real(3 * length + k) : 0};
  };
  return {name, [=] { return heldEntries(place.name(), shape, entry); }, shape.rows, shape.columns, true};
}

}  // namespace

bool isMatlab4(const Source& source) {
  return headerAt(std::make_shared<const std::string>(head(source, 256)), 0).has_value();
}

Variables matlab4Variables(const Source& source) {
  const Place place(source.name);
  const auto bytes = std::make_shared<const std::string>(contentOf(source));
  Variables variables;
  for (std::size_t at = 0; at < bytes->size();) {
    const std::optional<Header> header = headerAt(bytes, at);
    if (!header) place.fail("the MAT-file is damaged at byte ", at, "; save it again");
    BinaryArray values = header->values;
    values.check(place);
    at = values.end();
    if (header->isComplex && !header->isSparse) {
      BinaryArray imaginary = values;
      imaginary.first = at;
      imaginary.check(place);
      at = imaginary.end();
      values.imaginary = std::make_shared<const BinaryArray>(imaginary);
    }
    if (header->isSparse) {
      variables.push_back(sparseVariable(place, header->name, values));
    } else if (!header->isText) {
      variables.push_back(
          {header->name, [=] { return denseReader(place, values); }, values.shape[0], values.shape[1]});
    }
  }
  return variables;
}

}  // namespace Cimmino::detail
