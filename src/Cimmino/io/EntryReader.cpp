#include "Cimmino/io/EntryReader.hpp"
#include <cmath>

namespace Cimmino::detail {
namespace {

class HeldEntries : public EntryReader {
 public:
  HeldEntries(const std::string& name, Shape shape, std::function<FileEntry(Id)> next)
      : place_(name), next_(std::move(next)) {
    declare(place_, shape, Symmetry::General, HUGE_VAL);
  }

  const Place& place() const final { return place_; }

 private:
  FileEntry nextEntry(Id done) override {
    const FileEntry entry = next_(done);
    if (entry.row < 0 || entry.row >= rows() || entry.column < 0 || entry.column >= columns()) {
      place_.fail("entry ", done + 1, " lies outside the ", rows(), " x ", columns(), " matrix");
    }
    if (!std::isfinite(entry.value) || !std::isfinite(entry.imaginary)) {
      place_.fail("row ", entry.row + 1, ", column ", entry.column + 1,
                  " is NaN or infinity; values must be finite");
    }
    return entry;
  }

  Place place_;
  std::function<FileEntry(Id)> next_;
};

}  // namespace

ReaderPointer heldEntries(const std::string& name, EntryReader::Shape shape,
                          std::function<FileEntry(Id)> next) {
  return std::make_unique<HeldEntries>(name, shape, std::move(next));
}

void EntryReader::declare(const Place& header, const Shape& shape, Symmetry symmetry, double mostBytes) {
  shape_ = shape;
  symmetry_ = symmetry;
  if (std::min({rows(), columns(), stored()}) < 0) header.fail("the header has a negative size");
  if (std::max({rows(), columns(), stored()}) > largestSize) header.fail("the header's sizes are too large");
  if (symmetry != Symmetry::General && rows() != columns()) {
    header.fail("the matrix is ", rows(), " x ", columns(),
                ", which is not square, and so cannot be symmetric");
  }
  // A slight shortfall is better reported where the file ends.
  if (static_cast<double>(stored()) > mostBytes + 1e6) {
    header.fail("the header declares ", stored(), " entries, far more than a file of this size can hold");
  }
}

Id EntryReader::checkedIndex(Id index, bool isRow) const {
  if (index >= 1 && index <= (isRow ? rows() : columns())) return index - 1;
  place().fail(isRow ? "row" : "column", " index ", index, " is outside the ", rows(), " x ", columns(),
               " matrix", index == 0 ? "; the file looks zero-based, but indices start at 1" : "");
}

bool EntryReader::read(std::vector<FileEntry>& entries, std::size_t most) {
  for (std::size_t k = 0; k < most && done_ < stored(); ++k) {
    const FileEntry entry = nextEntry(done_++);
    entries.push_back(entry);
    const bool isStored = entry.value != 0 || entry.imaginary != 0 || (shape_.lacksSymmetry && !mirrors_);
    below_ = below_ || (isStored && entry.row > entry.column);
    above_ = above_ || (isStored && entry.row < entry.column);
    if (mirrors_ && below_ && above_)
      place().fail("the file has entries on both sides of the diagonal; leave out --symmetric");
    if (symmetry_ == Symmetry::General) {
      if (mirrors_ && entry.row != entry.column)
        entries.push_back({entry.column, entry.row, entry.value, entry.imaginary});
    } else if (entry.row != entry.column) {
      entries.push_back({entry.column, entry.row, symmetry_ == Symmetry::Skew ? -entry.value : entry.value,
                         symmetry_ == Symmetry::Symmetric ? entry.imaginary : -entry.imaginary});
    } else if (symmetry_ == Symmetry::Hermitian &&
               std::abs(entry.imaginary) > 1e-12 * std::abs(entry.value)) {
      place().fail("a Hermitian matrix has an imaginary part on its diagonal, in row ", entry.row + 1);
    } else if (symmetry_ == Symmetry::Skew && (entry.value != 0 || entry.imaginary != 0)) {
      place().fail("a skew-symmetric matrix has a nonzero on its diagonal, in row ", entry.row + 1);
    }
  }
  if (done_ < stored()) return true;
  finish();
  if (symmetry_ == Symmetry::General && !mirrors_ && below_ != above_ && rows() == columns()) noteTriangle();
  return false;
}

void EntryReader::mirror() {
  mirrors_ = symmetry_ == Symmetry::General;
  if (shape_.isInferred) shape_.rows = shape_.columns = std::max(rows(), columns());
  if (rows() != columns())
    place().fail("the matrix is ", rows(), " x ", columns(), ", which is not square; leave out --symmetric");
}

void EntryReader::noteTriangle() {
  if (shape_.lacksSymmetry) {
    place().fail(
        "no %%MatrixMarket banner says whether this triangle is half of a symmetric matrix; if it is, give "
        "--symmetric, and otherwise add \"%%MatrixMarket matrix coordinate real general\"");
  }
  addNote(place().name() + ": the matrix is a triangle, and was not mirrored; --symmetric mirrors it");
}

}  // namespace Cimmino::detail
