#include <cmath>

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {
namespace {

/// Rows of numbers with no header. The first row sets the number of columns.
class PlainReader : public EntryReader {
 public:
  PlainReader(const Source& source, Id rows, bool blockNumbers)
      : lines_(source), blockNumbers_(blockNumbers) {
    Lines first(source);
    std::string_view line;
    Id columns = 0;
    if (!first.nextData(line)) first.fail("the file holds no numbers");
    while (!takeWord(line).empty()) ++columns;
    if (blockNumbers) columns = 1;
    Source unbounded = source;  // The size is the matrix's, not a claim of this file.
    unbounded.mostBytes = HUGE_VAL;
    declare(unbounded, rows, columns, rows * columns, Symmetry::General);
  }

  const Lines& place() const override { return lines_; }

 private:
  Entry nextEntry(Id done) override {
    Entry entry{done / columns(), done % columns(), 0};
    if (entry.column == 0 && !lines_.nextData(line_)) {
      lines_.fail("wrong length: the file ends after ", entry.row, " lines, but the matrix has ", rows(),
                  " rows, and each needs a line");
    }
    entry.value = blockNumbers_ ? blockNumber(takeWord(line_)) : lines_.real(takeWord(line_));
    if (entry.column + 1 == columns() && !takeWord(line_).empty()) {
      lines_.fail("the line has more than ", columns(), columns() == 1 ? " number" : " numbers");
    }
    return entry;
  }

  double blockNumber(std::string_view word) const {
    const Id block = lines_.integer(word, "block number");
    const Id highest = std::min<Id>(rows(), std::numeric_limits<int>::max()) - 1;
    if (block < 0 || block > highest) lines_.fail("block number ", block, " is outside 0 to ", highest);
    return static_cast<double>(block);
  }

  void finish() override {
    if (lines_.nextData(line_)) {
      lines_.fail("wrong length: the file has more rows than the matrix's ", rows());
    }
  }

  Lines lines_;
  bool blockNumbers_;
  std::string_view line_;
};

}  // namespace

ReaderPointer readPlainColumns(const Source& source, Id rows) {
  return std::make_unique<PlainReader>(source, rows, false);
}
ReaderPointer readBlockNumbers(const Source& source, Id rows) {
  return std::make_unique<PlainReader>(source, rows, true);
}

}  // namespace Cimmino::detail
