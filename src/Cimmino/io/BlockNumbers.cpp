#include <limits>

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

ReaderPointer readBlockNumbers(const Source& source, Id rows) {
  constexpr const char* oneForEach = ": one for each row of the matrix, or for least squares each column";
  const Id highest = std::min<Id>(rows, std::numeric_limits<int>::max()) - 1;
  return heldEntries(source.name, {rows, 1, rows}, [=, lines = std::make_shared<Lines>(source)](Id row) {
    std::string_view line;
    if (!lines->nextData(line)) {
      if (row == 0) lines->fail("the file holds no numbers");
      lines->fail("wrong length: the file ends after ", row, " lines, but needs ", rows, oneForEach);
    }
    const Id block = lines->integer(takeWord(line), "block number");
    if (block < 0 || block > highest) lines->fail("block number ", block, " is outside 0 to ", highest);
    if (!takeWord(line).empty()) lines->fail("the line has more than 1 number");
    if (row + 1 == rows && lines->nextData(line))
      lines->fail("wrong length: the file has more lines than the ", rows, " that it needs", oneForEach);
    return FileEntry{row, 0, static_cast<double>(block)};
  });
}

}  // namespace Cimmino::detail
