// NumPy's .npy and .npz, and SciPy's sparse matrices in the latter.

#include <map>
#include <regex>

#include "Cimmino/io/Archive.hpp"
#include "Cimmino/io/BinaryArray.hpp"

namespace Cimmino::detail {
namespace {

BinaryArray parseArray(const Place& place, std::string content) {
  const auto bytes = std::make_shared<const std::string>(std::move(content));
  if (bytes->size() < 12 || bytes->compare(0, 6, "\x93NUMPY") != 0) place.fail("is not a NumPy array");
  const BinaryArray length{bytes, 8, 'u', (*bytes)[6] == 1 ? 2 : 4};
  const std::size_t start = 8 + length.itemBytes;
  constexpr Id longestHeader = 1000;
  const std::string header = bytes->substr(start, std::min(length.index(0), longestHeader));
  static const std::regex typeIn(R"('descr': *'([<>|=])([a-zA-Z])(\d{0,3})')");
  static const std::regex shapeIn(R"('shape': *\(((\d{1,15}L?(, *|(?=\)))){0,32})\))");
  std::smatch type, shape;
  if (!std::regex_search(header, type, typeIn) || !std::regex_search(header, shape, shapeIn))
    place.fail("the NumPy header is damaged, or is that of an array of records");
  if (type[2] == "O")
    place.fail("holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz");
  BinaryArray array{bytes, start + length.index(0), type.str(2)[0], std::stoi("0" + type.str(3)),
                    type[1] == ">"};
  array.byColumns = header.find("'fortran_order': True") != std::string::npos;
  std::istringstream lengths(shape[1]);
  for (std::string word; std::getline(lengths, word, ',') && !trimmed(word).empty();)
    array.shape.push_back(std::stoll(word));
  return array;
}

/// The arrays of an .npz file.
class Bundle {
 public:
  explicit Bundle(const Source& source) : place_(source.name), members_(zipMembers(source)) {}

  Readers read(Role role) {
    if (has("format") && has("shape") && has("data")) return {place_.name(), sparse(), nullptr};
    const char* name = role == Role::Matrix          ? "A"
                       : role == Role::RightHandSide ? "b"
                       : has("x0")                   ? "x0"
                                                     : "x";
    if (has(name))
      return {place_.name(), denseReader(place_, take(name)),
              role == Role::Matrix && has("b") ? denseReader(place_, take("b")) : nullptr};
    const std::string first = members_.empty() ? "" : members_.begin()->first;
    if (first.size() < 4 || first.substr(first.size() - 4) != ".npy")
      place_.fail("is a zip file; unpack it, or use gzip");
    if (members_.size() > 1)
      place_.fail("holds several arrays, but none named ", name, ", and no SciPy sparse matrix");
    return {place_.name(), denseReader(place_, take(first.substr(0, first.size() - 4))), nullptr};
  }

 private:
  bool has(const std::string& name) const { return members_.count(name + ".npy") > 0; }

  BinaryArray take(const std::string& name) {
    if (!has(name)) place_.fail("the array ", name, " is missing");
    BinaryArray array = parseArray(place_, std::move(members_[name + ".npy"]));
    array.check(place_);
    return array;
  }

  std::string format() {
    const BinaryArray word = parseArray(place_, members_["format.npy"]);
    std::string letters = word.bytes->substr(std::min(word.first, word.bytes->size()));
    letters.erase(std::remove(letters.begin(), letters.end(), '\0'), letters.end());
    return letters;
  }

  ReaderPointer sparse() {
    const std::vector<Id> size = indicesOf(take("shape"));
    if (size.size() != 2) place_.fail("the sparse array has ", size.size(), " dimensions, not 2");
    const BinaryArray data = take("data");
    const HeldEntries::Shape shape{size[0], size[1], data.size(), data.kind == 'c'};
    const std::string kind = format();
    if (kind == "csr" || kind == "csc" || kind == "bsr")
      return compressedReader(place_, size[0], size[1], indicesOf(take("indptr")), take("indices"), data,
                              kind == "csc");
    if (kind == "dia") return diagonals(shape, data);
    if (kind != "coo") place_.fail("the sparse format ", cited(kind), " is not known");
    const BinaryArray row = take("row");
    const BinaryArray column = take("col");
    if (row.size() != data.size() || column.size() != data.size())
      place_.fail("row, col and data differ in length");
    return std::make_unique<HeldEntries>(place_.name(), shape,
                                         [=](Id k) { return data.entry(row.index(k), column.index(k), k); });
  }

  ReaderPointer diagonals(HeldEntries::Shape shape, const BinaryArray& data) {
    const BinaryArray offsets = take("offsets");
    if (data.shape.size() != 2 || offsets.size() != data.shape[0])
      place_.fail("offsets and data differ in length");
    return std::make_unique<HeldEntries>(place_.name(), shape, [=](Id k) {
      const Id diagonal = data.byColumns ? k % data.shape[0] : k / data.shape[1];
      const Id column = data.byColumns ? k / data.shape[0] : k % data.shape[1];
      const double row = static_cast<double>(column) - offsets.real(diagonal);
      const bool isInside = row >= 0 && row < static_cast<double>(shape.rows) && column < shape.columns;
      return isInside ? data.entry(static_cast<Id>(row), column, k) : FileEntry{0, 0, 0};
    });
  }

  Place place_;
  std::map<std::string, std::string> members_;
};

}  // namespace

Readers readNumpy(const Source& source, Role role) {
  if (head(source, 2) == "PK") return Bundle(source).read(role);
  const Place place(source.name);
  const BinaryArray array = parseArray(place, contentOf(source));
  array.check(place);
  if (array.end() < array.bytes->size()) place.fail("the file has more entries than it declares");
  return {source.name, denseReader(place, array), nullptr};
}

}  // namespace Cimmino::detail
