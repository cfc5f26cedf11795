// NumPy's .npy and .npz, and SciPy's sparse matrices in the latter.

#include <map>
#include <regex>
#include <set>

#include "Cimmino/io/Archive.hpp"
#include "Cimmino/io/BinaryArray.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

/// An array of records gets the kind V.
BinaryArray parseArray(const Place& place, const Bytes& bytes) {
  if (bytes->size() < 12 || bytes->compare(0, 6, "\x93NUMPY") != 0) place.fail("is not a NumPy array");
  const BinaryArray length{bytes, 8, 'u', (*bytes)[6] == 1 ? 2 : 4};
  const std::size_t start = 8 + length.itemBytes;
  constexpr Id longestHeader = 1000;
  const std::string header = bytes->substr(start, std::min(length.index(0), longestHeader));
  static const std::regex typeIn(R"('descr': *'([<>|=])([a-zA-Z])(\d{0,3})')");
  static const std::regex shapeIn(R"('shape': *\(((\d{1,15}L?(, *|(?=\)))){0,32})\))");
  std::smatch type, shape;
  if (header.find("'descr': [") != std::string::npos) return {bytes, start, 'V'};
  if (!std::regex_search(header, type, typeIn) || !std::regex_search(header, shape, shapeIn))
    place.fail("the NumPy header is damaged");
  BinaryArray array{bytes, start + length.index(0), type.str(2)[0], std::stoi("0" + type.str(3)),
                    type[1] == ">"};
  array.byColumns = header.find("'fortran_order': True") != std::string::npos;
  std::istringstream lengths(shape[1]);
  for (std::string word; std::getline(lengths, word, ',') && !trimmed(word).empty();)
    array.shape.push_back(std::stoll(word));
  return array;
}

void checkLength(const Place& place, const BinaryArray& array) {
  array.check(place);
  if (array.end() < array.bytes->size()) place.fail("the file has more entries than it declares");
}

Variable denseVariable(const Place& place, const std::string& name, const BinaryArray& array) {
  if (array.kind == 'O')
    return Variable::unreadable(name,
                                "a pickled Python object; save a sparse matrix with scipy.sparse.save_npz");
  if (array.kind == 'V')
    return Variable::unreadable(name, "an array of records; save a plain array of numbers");
  if (array.shape.size() > 2)
    return Variable::unreadable(name,
                                text("an array of ", array.shape.size(), " dimensions; save one of 1 or 2"));
  const auto open = [=] {
    checkLength(place, array);
    return denseReader(place, array);
  };
  return {name, open, array.shape.empty() ? 1 : array.shape[0], array.shape.size() < 2 ? 1 : array.shape[1]};
}

/// The arrays of an .npz file.
class Bundle {
 public:
  explicit Bundle(const Source& source) : place_(source.name) {
    constexpr std::string_view ending = ".npy";
    for (auto& [path, content] : zipMembers(source)) {
      if (path == "[Content_Types].xml" || path == "content.xml")
        place_.fail("is a spreadsheet; save it as CSV");
      if (path.size() > ending.size() && path.substr(path.size() - ending.size()) == ending)
        members_[path.substr(0, path.size() - ending.size())] =
            std::make_shared<const std::string>(std::move(content));
    }
    if (members_.empty()) place_.fail("is a zip file; unpack it, or use gzip");
  }

  Variables variables() const {
    Variables found;
    const bool hasSparse =
        has("data") && (has("indptr") || (has("row") && has("col")) || (has("format") && has("shape")));
    if (hasSparse) {
      found.push_back({has("A") ? "sparse" : "A", [bundle = *this] { return bundle.sparse(); }});
      found.back().isSparse = true;
    }
    const std::set<std::string> sparseParts{"format",  "shape", "data", "indices", "indptr",
                                            "offsets", "row",   "col",  "coords",  "_is_array"};
    for (const auto& [name, bytes] : members_) {
      if (hasSparse && sparseParts.count(name) > 0) continue;
      const BinaryArray array = parseArray(place_, bytes);
      if (array.kind != 'U' && array.kind != 'S') found.push_back(denseVariable(place_, name, array));
    }
    return found;
  }

 private:
  bool has(const std::string& name) const { return members_.count(name) > 0; }

  BinaryArray take(const std::string& name) const {
    if (!has(name))
      place_.fail("the array ", name, " is missing; save the matrix with scipy.sparse.save_npz");
    BinaryArray array = parseArray(place_, members_.at(name));
    checkLength(place_, array);
    return array;
  }

  std::string format() const {
    if (!has("format") && !has("indptr")) return "coo";
    if (!has("format"))
      place_.fail(
          "does not say whether indptr is by rows or by columns; save the matrix with scipy.sparse.save_npz");
    const BinaryArray word = parseArray(place_, members_.at("format"));
    std::string letters = word.bytes->substr(std::min(word.first, word.bytes->size()));
    letters.erase(std::remove(letters.begin(), letters.end(), '\0'), letters.end());
    return letters;
  }

  ReaderPointer sparse() const {
    const std::vector<Id> size = indicesOf(take("shape"));
    if (size.size() != 2) place_.fail("the sparse array has ", size.size(), " dimensions, not 2");
    const BinaryArray data = take("data");
    const EntryReader::Shape shape{size[0], size[1], data.size(), data.kind == 'c'};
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
    return heldEntries(place_.name(), shape,
                       [=](Id k) { return data.entry(row.index(k), column.index(k), k); });
  }

  ReaderPointer diagonals(EntryReader::Shape shape, const BinaryArray& data) const {
    const BinaryArray offsets = take("offsets");
    if (data.shape.size() != 2 || offsets.size() != data.shape[0])
      place_.fail("offsets and data differ in length");
    return heldEntries(place_.name(), shape, [=](Id k) {
      const Id diagonal = data.byColumns ? k % data.shape[0] : k / data.shape[1];
      const Id column = data.byColumns ? k / data.shape[0] : k % data.shape[1];
      const double row = static_cast<double>(column) - offsets.real(diagonal);
      const bool isInside = row >= 0 && row < static_cast<double>(shape.rows) && column < shape.columns;
      return isInside ? data.entry(static_cast<Id>(row), column, k) : FileEntry{0, 0, 0};
    });
  }

  Place place_;
  std::map<std::string, Bytes> members_;
};

}  // namespace

Variables numpyVariables(const Source& source) {
  if (head(source, 2) == "PK") return Bundle(source).variables();
  const Place place(source.name);
  return {denseVariable(place, "arr_0",
                        parseArray(place, std::make_shared<const std::string>(contentOf(source))))};
}

}  // namespace Cimmino::detail
