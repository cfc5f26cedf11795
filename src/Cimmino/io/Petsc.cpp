// PETSc's binary files: a matrix, a vector, or a matrix and then its right-hand side.

#include <numeric>

#include "Cimmino/io/BinaryArray.hpp"

namespace Cimmino::detail {
namespace {

constexpr Id matrixClass = 1211216;
constexpr Id vectorClass = 1211214;

/// The file does not say how wide its integers and its scalars are, so the first object's length must tell.
class Objects {
 public:
  explicit Objects(const Source& source)
      : place_(source.name),
        bytes_(std::make_shared<const std::string>(contentOf(source))),
        integerBytes_(bytes_->compare(0, 4, std::string(4, '\0')) == 0 ? 8 : 4) {}

  bool nextIs(Id classId) const { return classAt(at_) == classId; }

  ReaderPointer read() {
    if (!nextIs(matrixClass) && !nextIs(vectorClass)) place_.fail("holds no PETSc matrix or vector");
    if (nextIs(vectorClass)) return denseReader(place_, scalars({integers(2).index(1)}));
    const BinaryArray header = integers(4);
    const Id rows = header.index(1);
    const Id columns = header.index(2);
    if (header.real(3) == -1) return denseReader(place_, scalars({rows, columns}));
    const BinaryArray lengths = integers(rows);
    const BinaryArray index = integers(header.index(3));
    std::vector<Id> start{0};
    for (Id i = 0; i < rows && start.back() <= index.size(); ++i)
      start.push_back(start.back() + lengths.index(i));
    if (start.back() != index.size())
      place_.fail("the rows' lengths do not add up to the ", index.size(), " entries declared");
    return compressedReader(place_, rows, columns, std::move(start), index, scalars({index.size()}), false);
  }

 private:
  Id classAt(std::size_t at) const {
    return at + integerBytes_ > bytes_->size() ? -1
                                               : BinaryArray{bytes_, at, 'i', integerBytes_, true}.index(0);
  }

  BinaryArray take(BinaryArray array) {
    array.check(place_);
    at_ = array.end();
    return array;
  }

  BinaryArray integers(Id length) { return take({bytes_, at_, 'i', integerBytes_, true, {length}}); }

  BinaryArray scalars(const std::vector<Id>& shape) {
    BinaryArray{bytes_, at_, 'i', 1, true, shape}.check(place_);
    for (const int itemBytes : {8, 16}) {
      const BinaryArray array{bytes_, at_, itemBytes == 16 ? 'c' : 'f', itemBytes, true, shape};
      const Id next = classAt(array.end());
      // All of PETSc's classes have their numbers in this range.
      if (array.end() == bytes_->size() || (next >= 1211200 && next < 1211300)) return take(array);
    }
    place_.fail(
        "the file's length does not fit the entries that it declares: it is damaged, or not in double "
        "precision");
  }

  Place place_;
  std::shared_ptr<const std::string> bytes_;
  int integerBytes_;
  std::size_t at_ = 0;
};

}  // namespace

Readers readPetsc(const Source& source, Role role) {
  Objects objects(source);
  const bool isMatrix = objects.nextIs(matrixClass);
  Readers readers{source.name, objects.read(), nullptr};
  if (isMatrix && objects.nextIs(vectorClass))
    (role == Role::Matrix ? readers.rightHandSide : readers.matrix) = objects.read();
  return readers;
}

}  // namespace Cimmino::detail
