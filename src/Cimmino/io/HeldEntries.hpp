#pragma once

#include <cmath>
#include <functional>

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

/// The entries of a file that is held in memory. They are checked here, so a format has only to find them.
class HeldEntries : public EntryReader {
 public:
  /// Called for 0, 1, 2, ... in turn. Its positions count from 0.
  using Next = std::function<FileEntry(Id)>;

  struct Shape {
    Id rows;
    Id columns;
    Id stored;
    bool isComplex = false;
  };

  HeldEntries(const std::string& name, Shape shape, Next next, std::string note = "")
      : place_(name), next_(std::move(next)) {
    declare({name, {}, HUGE_VAL}, shape.rows, shape.columns, shape.stored, Symmetry::General);
    isComplex_ = shape.isComplex;
    if (!note.empty()) addNote(std::move(note));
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
  void finish() override {}

  Place place_;
  Next next_;
};

}  // namespace Cimmino::detail
