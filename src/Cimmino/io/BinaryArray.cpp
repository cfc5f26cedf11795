#include "Cimmino/io/BinaryArray.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

namespace Cimmino::detail {

void BinaryArray::check(const Place& place) const {
  const int width = kind == 'c' ? itemBytes / 2 : itemBytes;
  const bool isWhole = kind == 'i' || kind == 'u' || kind == 'b';
  const bool isKnown = (isWhole || kind == 'f' || kind == 'c') &&
                       (width == 4 || width == 8 || (isWhole && (width == 1 || width == 2)));
  if (!isKnown)
    place.fail(
        "the array's type is not supported; save integers, or real or complex numbers of single or double "
        "precision");
  double needed = itemBytes;
  for (const Id length : shape) {
    if (length < 0 || length > largestSize) place.fail("the header has a size that is negative or too large");
    needed *= static_cast<double>(length);
  }
  if (static_cast<double>(first) + needed > static_cast<double>(bytes->size()))
    place.fail("the file ends too soon: it has fewer entries than it declares");
}

Id BinaryArray::size() const {
  if (std::count(shape.begin(), shape.end(), 0) > 0) return 0;
  return std::accumulate(shape.begin(), shape.end(), Id{1}, std::multiplies<>());
}

double BinaryArray::real(Id k, int part) const {
  const int width = kind == 'c' ? itemBytes / 2 : itemBytes;
  const char* item = bytes->data() + first + k * itemBytes + Id{part} * width;
  const bool isNegative = kind == 'i' && static_cast<signed char>(item[bigEndian ? 0 : width - 1]) < 0;
  std::uint64_t bits = isNegative ? UINT64_MAX : 0;
  for (int b = 0; b < width; ++b)
    bits = bits << 8U | static_cast<unsigned char>(item[bigEndian ? b : width - 1 - b]);
  if (kind != 'f' && kind != 'c')
    return isNegative ? static_cast<double>(static_cast<std::int64_t>(bits)) : static_cast<double>(bits);
  const auto as = [](auto number, auto pattern) {
    std::memcpy(&number, &pattern, sizeof number);
    return static_cast<double>(number);
  };
  return width == 4 ? as(0.0F, static_cast<std::uint32_t>(bits)) : as(0.0, bits);
}

Id BinaryArray::index(Id k) const {
  const double value = real(k);
  return value >= 0 && value <= 0x1p48 && value == std::floor(value) ? static_cast<Id>(value) : -1;
}

std::vector<Id> indicesOf(const BinaryArray& array) {
  std::vector<Id> indices(array.size());
  for (Id k = 0; k < static_cast<Id>(indices.size()); ++k) indices[k] = array.index(k);
  return indices;
}

ReaderPointer denseReader(const Place& place, const BinaryArray& values) {
  if (values.shape.size() > 2) place.fail("the array has ", values.shape.size(), " dimensions, not 1 or 2");
  const Id rows = values.shape.empty() ? 1 : values.shape[0];
  const Id columns = values.shape.size() < 2 ? 1 : values.shape[1];
  return heldEntries(place.name(), {rows, columns, values.size(), values.isComplex()}, [=](Id k) {
    return values.byColumns ? values.entry(k % rows, k / rows, k) : values.entry(k / columns, k % columns, k);
  });
}

ReaderPointer compressedReader(const Place& place, Id rows, Id columns, std::vector<Id> start,
                               const BinaryArray& index, const BinaryArray& values, bool byColumns) {
  const Id height = values.shape.size() == 3 ? values.shape[1] : 1;
  const Id width = values.shape.size() == 3 ? values.shape[2] : 1;
  const bool isSound = std::min(height, width) > 0 && std::max(height, width) < 1 << 14 &&
                       !(values.shape.size() == 3 && values.byColumns) && !start.empty() &&
                       static_cast<Id>(start.size()) == (byColumns ? columns : rows / height) + 1 &&
                       start[0] == 0 && std::is_sorted(start.begin(), start.end()) &&
                       start.back() <= std::min(index.size(), values.size() / (height * width));
  if (!isSound) place.fail("the matrix's pointers are out of order, or do not fit its size and its entries");
  const EntryReader::Shape shape{rows, columns, start.back() * height * width, values.isComplex()};
  return heldEntries(place.name(), shape, [=, start = std::move(start), line = Id{0}](Id k) mutable {
    const Id item = k / (height * width);
    while (item >= start[line + 1]) ++line;
    const Id major = line * height + k / width % height;
    const Id minor = index.index(item) * width + k % width;
    return byColumns ? values.entry(minor, major, k) : values.entry(major, minor, k);
  });
}

}  // namespace Cimmino::detail
