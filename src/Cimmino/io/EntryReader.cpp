#include "Cimmino/io/EntryReader.hpp"
#include <cmath>

namespace Cimmino::detail {

void EntryReader::declare(const Source& source, Id rows, Id columns, Id stored, Symmetry symmetry) {
  constexpr Id largestSize = Id{1} << 48U;
  if (std::min({rows, columns, stored}) < 0) place().fail("the header has a negative size");
  if (std::max({rows, columns, stored}) > largestSize) place().fail("the header's sizes are too large");
  if (symmetry != Symmetry::General && rows != columns) {
    place().fail("the matrix is ", rows, " x ", columns, ", which is not square, and so cannot be symmetric");
  }
  // A slight shortfall is better reported where the file ends.
  if (static_cast<double>(stored) > source.mostBytes + 1e6) {
    place().fail("the header declares ", stored, " entries, far more than a file of this size can hold");
  }
  rows_ = rows;
  columns_ = columns;
  stored_ = stored;
  symmetry_ = symmetry;
}

Id EntryReader::checkedIndex(Id index, bool isRow) const {
  if (index >= 1 && index <= (isRow ? rows_ : columns_)) return index - 1;
  place().fail(isRow ? "row" : "column", " index ", index, " is outside the ", rows_, " x ", columns_,
               " matrix", index == 0 ? "; the file looks zero-based, but indices start at 1" : "");
}

bool EntryReader::read(std::vector<FileEntry>& entries, std::size_t most) {
  for (std::size_t k = 0; k < most && done_ < stored_; ++k) {
    const FileEntry entry = nextEntry(done_++);
    entries.push_back(entry);
    if (symmetry_ == Symmetry::General) continue;
    if (entry.row != entry.column) {
      below_ = below_ || entry.row > entry.column;
      above_ = above_ || entry.row < entry.column;
      entries.push_back({entry.column, entry.row, symmetry_ == Symmetry::Skew ? -entry.value : entry.value,
                         symmetry_ == Symmetry::Symmetric ? entry.imaginary : -entry.imaginary});
    } else if (symmetry_ == Symmetry::Hermitian &&
               std::abs(entry.imaginary) > 1e-12 * std::abs(entry.value)) {
      place().fail("a Hermitian matrix has an imaginary part on its diagonal, in row ", entry.row + 1);
    } else if (symmetry_ == Symmetry::Skew && (entry.value != 0 || entry.imaginary != 0)) {
      place().fail("a skew-symmetric matrix has a nonzero on its diagonal, in row ", entry.row + 1);
    }
  }
  if (done_ < stored_) return true;
  finish();
  return false;
}

}  // namespace Cimmino::detail
