// The text that Octave's `save` writes by default. Each variable has lines of `# key: value`, and then its
// numbers.

#include <map>

#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

/// The key and the value of a line such as `# rows: 3`; empty for any other line.
std::pair<std::string, std::string> keyOf(std::string_view line) {
  const std::size_t colon = line.find(':');
  if (line.empty() || (line[0] != '#' && line[0] != '%') || colon == std::string_view::npos) return {};
  return {std::string(trimmed(line.substr(1, colon - 1))), std::string(trimmed(line.substr(colon + 1, 255)))};
}

/// The header of one variable. The members of a structure or a cell are the records that follow it.
struct Record {
  std::string name;
  std::string type = {};
  std::map<std::string, Id> sizes = {};  ///< Its rows, columns, nnz, ndims and length, where it has them.
  std::vector<Id> shape = {};            ///< From the line after `ndims`.
  Id lastLine = 0;                       ///< The numbers follow this line.

  bool is(const char* word) const { return type.find(word) != std::string::npos; }
  Id size(const char* key, Id absent = 0) const { return sizes.count(key) > 0 ? sizes.at(key) : absent; }
  Id rows() const { return shape.size() == 2 ? shape[0] : size("rows", 1); }
  Id columns() const { return shape.size() == 2 ? shape[1] : size("columns", 1); }
  double elements() const {
    double product = shape.empty() ? static_cast<double>(rows()) * static_cast<double>(columns()) : 1;
    for (const Id length : shape) product *= static_cast<double>(length);
    return product;
  }
};

std::vector<Record> recordsOf(const Source& source) {
  Lines lines(source);
  std::vector<Record> records;
  const auto size = [&](std::string_view word) {
    const Id value = lines.integer(word, "size");
    if (value < 0 || value > largestSize) lines.fail("a size is negative or too large");
    return value;
  };
  for (std::string_view line; lines.next(line);) {
    const auto [key, value] = keyOf(line);
    if (key == "name") records.push_back({value});
    if (key.empty() || records.empty()) continue;
    Record& record = records.back();
    if (key == "type") {
      record.type = value;
    } else if (key == "length" && record.is("string")) {  // The text may look like anything.
      for (Id left = size(value); left > 0 && lines.next(line);) left -= static_cast<Id>(line.size()) + 1;
    } else if (key == "rows" || key == "columns" || key == "nnz" || key == "length") {
      record.sizes[key] = size(value);
    } else if (key == "ndims" && lines.next(line)) {
      for (std::string_view word; !(word = takeWord(line)).empty();) record.shape.push_back(size(word));
    } else {
      continue;
    }
    record.lastLine = lines.number();
  }
  return records;
}

/// The numbers of one record, in the order of the file. A complex one is `(real,imaginary)`.
class Numbers {
 public:
  Numbers(const Source& source, const Record& record) : lines(source), name_(record.name) {
    while (lines.number() < record.lastLine && lines.next(rest_)) {
    }
    rest_ = {};
  }

  Id index() { return lines.integer(required(), "index") - 1; }

  FileEntry entry(Id row, Id column) {
    const std::string_view word = required();
    const std::size_t comma = word.find(',');
    if (word.front() != '(' || word.back() != ')' || comma == std::string_view::npos)
      return {row, column, lines.real(word)};
    return {row, column, lines.real(word.substr(1, comma - 1)),
            lines.real(word.substr(comma + 1, word.size() - comma - 2))};
  }

  void requireEnd() {
    if (!next().empty()) lines.fail(cited(name_), " has more values than its header declares; save it again");
  }

  Lines lines;

 private:
  /// Empty where the record ends.
  std::string_view next() {
    std::string_view word;
    while ((word = takeWord(rest_)).empty()) {
      if (!lines.next(rest_) || keyOf(rest_).first == "name") return {};
      rest_ = rest_.substr(0, rest_.find_first_of("#%"));
    }
    return word;
  }

  std::string_view required() {
    const std::string_view word = next();
    if (word.empty())
      lines.fail(cited(name_), " has fewer values than its header declares; save or copy it again");
    return word;
  }

  std::string name_;
  std::string_view rest_;
};

ReaderPointer matrixReader(const Source& source, const Record& record) {
  const Id rows = record.rows();
  const Id columns = record.columns();
  const bool isSparse = record.is("sparse");
  const bool isDiagonal = record.is("diagonal");
  const double stored = isSparse     ? static_cast<double>(record.size("nnz"))
                        : isDiagonal ? static_cast<double>(std::min(rows, columns))
                                     : record.elements();
  if (stored > source.mostBytes)
    Place(source.name, record.lastLine)
        .fail(cited(record.name), " declares more values than the file can hold");
  const EntryReader::Shape shape{rows, columns, static_cast<Id>(stored), record.is("complex")};
  const auto numbers = std::make_shared<Numbers>(source, record);
  if (shape.stored == 0) numbers->requireEnd();
  return heldEntries(source.name, shape, [=, byColumns = !record.shape.empty()](Id k) {
    const Id row = isSparse ? numbers->index() : isDiagonal ? k : byColumns ? k % rows : k / columns;
    const Id column = isSparse ? numbers->index() : isDiagonal ? k : byColumns ? k / rows : k % columns;
    const FileEntry entry = numbers->entry(row, column);
    if (k + 1 == shape.stored) numbers->requireEnd();
    return entry;
  });
}

class Lister {
 public:
  explicit Lister(const Source& source) : source_(source), records_(recordsOf(source)) {}

  Variables list() {
    while (next_ < records_.size()) listNext(records_[next_].name, 0);
    return std::move(variables_);
  }

 private:
  const Record& take() {
    if (next_ == records_.size())
      Place(source_.name).fail("the file ends inside a structure or a cell; save it again");
    return records_[next_++];
  }

  std::string nextName() const { return next_ < records_.size() ? records_[next_].name : ""; }

  void listNext(const std::string& name, int depth) {
    const Record& record = take();
    const Place place(source_.name, record.lastLine);
    if (depth > deepestVariableNesting)
      place.fail("structures are nested too deep; save the matrix by itself");
    if (record.is("string")) return;
    if (record.is("scalar struct")) {
      for (Id k = 0; k < record.size("length"); ++k) listNext(name + "." + nextName(), depth + 1);
    } else if (record.is("struct")) {  // Each field is a cell, with a member for each element.
      for (Id k = 0; k < record.size("length"); ++k) {
        const Record& field = take();
        for (Id j = 1; static_cast<double>(j) <= field.elements(); ++j)
          listNext(text(name, field.elements() == 1 ? "" : text("(", j, ")"), ".", field.name), depth + 1);
      }
    } else if (record.is("cell")) {
      for (Id j = 1; static_cast<double>(j) <= record.elements(); ++j)
        listNext(text(name, "{", j, "}"), depth + 1);
    } else if (record.shape.size() > 2) {
      variables_.push_back(Variable::unreadable(
          name, text("an array of ", record.shape.size(), " dimensions; save one of 2")));
    } else if ((record.is("matrix") && !record.is("permutation")) || record.is("scalar") ||
               record.type == "bool") {
      variables_.push_back({name, [source = source_, record] { return matrixReader(source, record); },
                            record.rows(), record.columns(), record.is("sparse")});
    } else {
      const std::size_t known =
          variables_.size();  // An object's or a function's own variables are not offered.
      for (Id k = 0; k < record.size("length"); ++k) listNext(name, depth + 1);
      variables_.resize(known);
      variables_.push_back(Variable::unreadable(
          name, "of Octave's type " + cited(record.type) + "; save it with -v7, or as a plain matrix"));
    }
  }

  Source source_;
  std::vector<Record> records_;
  std::size_t next_ = 0;
  Variables variables_;
};

}  // namespace

bool isOctaveText(const Source& source) {
  Lines lines(source);
  bool hasName = false;
  for (std::string_view line; lines.next(line);) {
    if (trimmed(line).empty()) continue;
    if (line[0] != '#' && line[0] != '%') break;
    const std::string key = keyOf(line).first;
    if (hasName && key == "type") return true;
    hasName = key == "name";
  }
  return false;
}

Variables octaveVariables(const Source& source) { return Lister(source).list(); }

}  // namespace Cimmino::detail
