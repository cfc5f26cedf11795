// MAT-files of version 5, which MATLAB's -v6 and -v7 write. The file is a tree of elements, each with a type
// and a length. matio is not used for them: it allocates what a header declares, and fills up a short array.

#define ZLIB_CONST
#include <zlib.h>

#include <array>

#include "Cimmino/io/BinaryArray.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

enum ElementType { MatrixType = 14, CompressedType = 15 };
enum ArrayClass { Cell = 1, Structure = 2, Text = 4, Sparse = 5, LastNumeric = 15, Opaque = 17 };
constexpr Id complexFlag = 0x800;
constexpr Id logicalFlag = 0x200;

struct Element {
  Bytes bytes;
  std::size_t first;
  std::size_t length;
  Id type = MatrixType;

  std::string_view content() const { return std::string_view(*bytes).substr(first, length); }
};

/// Takes elements apart, and makes readers of numeric arrays.
class Decoder {
 public:
  Decoder(const std::string& name, bool bigEndian) : place_(name), bigEndian_(bigEndian) {}

  template <class... Pieces>
  [[noreturn]] void damaged(const Pieces&... cause) const {
    place_.fail("the MAT-file is damaged: ", cause..., "; save or copy it again");
  }

  /// Removes and returns the first element of `rest`.
  Element take(Element& rest) const {
    if (rest.length < 8) damaged("it ends too soon");
    const BinaryArray tag{rest.bytes, rest.first, 'u', 4, bigEndian_};
    // Up to four bytes of data may share eight bytes with their type and length.
    const bool isSmall = tag.index(0) > 0xffff;
    Element element{rest.bytes, rest.first + (isSmall ? 4 : 8),
                    static_cast<std::size_t>(isSmall ? tag.index(0) / 0x10000 : tag.index(1)),
                    tag.index(0) % 0x10000};
    if (element.length > (isSmall ? 4 : rest.length - 8)) damaged("it ends too soon");
    const std::size_t padded = element.type == CompressedType ? element.length : (element.length + 7) / 8 * 8;
    const std::size_t used = std::min(rest.length, isSmall ? 8 : 8 + padded);
    rest.first += used;
    rest.length -= used;
    return element;
  }

  /// The output grows with what the stream really holds.
  Element inflated(const Element& packed) const {
    z_stream stream{};
    if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    stream.next_in = reinterpret_cast<const Bytef*>(packed.content().data());
    stream.avail_in = static_cast<uInt>(packed.length);
    auto bytes = std::make_shared<std::string>();
    std::vector<char> buffer(std::size_t{1} << 16U);
    for (int code = Z_OK; code != Z_STREAM_END;) {
      stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
      stream.avail_out = static_cast<uInt>(buffer.size());
      code = inflate(&stream, Z_NO_FLUSH);
      if (code != Z_OK && code != Z_STREAM_END)
        damaged(stream.msg != nullptr ? stream.msg : "it ends too soon");
      bytes->append(buffer.data(), buffer.size() - stream.avail_out);
    }
    Element whole{bytes, 0, bytes->size()};
    return take(whole);
  }

  /// The type is that of storage: MATLAB stores doubles that are whole as the smallest integers that hold
  /// them.
  BinaryArray numbers(const Element& element) const {
    constexpr std::string_view kinds = " iuiuiuf f  iu";
    constexpr std::array<int, 14> widths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    const int width = element.type < count(widths) ? widths[element.type] : 0;
    if (width == 0 || element.length % width != 0)
      damaged("an array has an unknown type, or a broken length");
    return {element.bytes, element.first, kinds[element.type],
            width,         bigEndian_,    {static_cast<Id>(element.length / width)},
            true};
  }

  ReaderPointer dense(const std::string& name, Element rest, Id rows, Id columns, Id flags) const {
    const auto part = [&] {
      BinaryArray values = numbers(take(rest));
      if (static_cast<double>(values.size()) != static_cast<double>(rows) * static_cast<double>(columns))
        damaged(cited(name), " is ", rows, " x ", columns, ", but has ", values.size(), " values");
      values.shape = {rows, columns};
      return values;
    };
    BinaryArray values = part();
    if ((flags & complexFlag) != 0) values.imaginary = std::make_shared<const BinaryArray>(part());
    return denseReader(place_, values);
  }

  ReaderPointer sparse(Element rest, Id rows, Id columns, Id flags) const {
    const BinaryArray index = numbers(take(rest));
    std::vector<Id> start = indicesOf(numbers(take(rest)));
    Element real = take(rest);
    // MATLAB stores logical values as single bytes, but may call them doubles.
    if ((flags & logicalFlag) != 0 && !start.empty() && static_cast<Id>(real.length / 8) < start.back() &&
        real.type == 9)
      real.type = 2;
    BinaryArray values = numbers(real);
    if ((flags & complexFlag) != 0) {
      values.imaginary = std::make_shared<const BinaryArray>(numbers(take(rest)));
      values.shape = {std::min(values.size(), values.imaginary->size())};
    }
    return compressedReader(place_, rows, columns, std::move(start), index, values, true);
  }

  /// Appends the variables of one array. `name` is empty for an outermost one, which bears its own.
  void list(Element rest, std::string name, int depth, Variables& variables) const {
    if (rest.type != MatrixType) damaged("a variable is not an array");
    if (rest.length == 0) return;
    if (depth > deepestVariableNesting)
      place_.fail("structures are nested too deep; save the matrix by itself");
    const BinaryArray flagWords = numbers(take(rest));
    if (flagWords.size() < 1) damaged("a variable has no class");
    const Id flags = flagWords.index(0);
    const Id arrayClass = flags & 0xff;
    const std::vector<Id> shape =
        arrayClass == Opaque ? std::vector<Id>{1, 1} : indicesOf(numbers(take(rest)));
    if (shape.size() < 2 || *std::min_element(shape.begin(), shape.end()) < 0)
      damaged("a variable has a wrong shape");
    const std::string ownName = nameIn(take(rest).content());
    if (depth == 0) name = ownName;
    if (name.empty() || arrayClass == Text) return;  // The variable without a name holds the objects' data.

    if (arrayClass == Cell) {
      for (Id k = 1; rest.length > 0; ++k) list(take(rest), text(name, "{", k, "}"), depth + 1, variables);
    } else if (arrayClass == Structure) {
      listFields(rest, name, std::count(shape.begin(), shape.end(), 1) == count(shape), depth, variables);
    } else if (arrayClass < Sparse || arrayClass > LastNumeric) {
      variables.push_back(Variable::unreadable(name, "a MATLAB object; save its numbers as a plain matrix"));
    } else if (shape.size() > 2) {
      variables.push_back(
          Variable::unreadable(name, text("an array of ", shape.size(), " dimensions; save one of 2")));
    } else {
      // Octave gives a logical sparse matrix the class of a dense one. Only its further elements tell them
      // apart.
      const bool isSparse = arrayClass == Sparse || ((flags & logicalFlag) != 0 && hasSeveral(rest));
      const auto open = [=, decoder = *this] {
        return isSparse ? decoder.sparse(rest, shape[0], shape[1], flags)
                        : decoder.dense(name, rest, shape[0], shape[1], flags);
      };
      variables.push_back({name, open, shape[0], shape[1], isSparse});
    }
  }

 private:
  static std::string nameIn(std::string_view padded) {
    constexpr std::size_t longestName = 255;
    return std::string(padded.substr(0, std::min(padded.find('\0'), longestName)));
  }

  bool hasSeveral(Element rest) const {
    if (rest.length > 0) take(rest);
    return rest.length > 0;
  }

  void listFields(Element rest, const std::string& name, bool isScalar, int depth,
                  Variables& variables) const {
    const BinaryArray lengths = numbers(take(rest));
    const std::string_view names = take(rest).content();
    if (names.empty()) return;
    const Id length = lengths.size() == 1 ? lengths.index(0) : 0;
    if (length < 1 || names.size() % length != 0)
      damaged("the names of the fields of ", cited(name), " are cut");
    const Id fields = static_cast<Id>(names.size()) / length;
    for (Id k = 0; rest.length > 0; ++k) {
      list(take(rest),
           text(name, isScalar ? "" : text("(", k / fields + 1, ")"), ".",
                nameIn(names.substr(k % fields * length, length))),
           depth + 1, variables);
    }
  }

  Place place_;
  bool bigEndian_;
};

}  // namespace

Variables matlab5Variables(const Source& source) {
  constexpr std::size_t headerBytes = 128;
  const auto bytes = std::make_shared<const std::string>(contentOf(source));
  if (bytes->size() < headerBytes) Decoder(source.name, false).damaged("it ends too soon");
  const Decoder decoder(source.name, (*bytes)[headerBytes - 2] == 'M');
  Variables variables;
  for (Element rest{bytes, headerBytes, bytes->size() - headerBytes}; rest.length > 0;) {
    const Element element = decoder.take(rest);
    decoder.list(element.type == CompressedType ? decoder.inflated(element) : element, "", 0, variables);
  }
  return variables;
}

}  // namespace Cimmino::detail
