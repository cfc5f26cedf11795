// PETSc's binary files: matrices and vectors without names, one after another.

#include "Cimmino/io/BinaryArray.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

constexpr Id matrixClass = 1211216;
constexpr Id vectorClass = 1211214;
constexpr Id indexSetClass = 1211218;

/// The file does not say how wide its integers and its scalars are, so the first object's length must tell.
class Objects {
 public:
  explicit Objects(const Source& source)
      : place_(source.name),
        bytes_(std::make_shared<const std::string>(contentOf(source))),
        integerBytes_(bytes_->compare(0, 4, std::string(4, '\0')) == 0 ? 8 : 4) {}

  bool nextIs(Id classId) const { return classAt(at_) == classId; }

  void skipIndexSet() { integers(integers(2).index(1)); }

  Variable vector(std::string name) { return dense(std::move(name), scalars({integers(2).index(1), 1})); }

  Variable matrix(std::string name) {
    const BinaryArray header = integers(4);
    const Id rows = header.index(1);
    const Id columns = header.index(2);
    if (header.real(3) == -1) return dense(std::move(name), scalars({rows, columns}));
    const BinaryArray lengths = integers(rows);
    const BinaryArray index = integers(header.index(3));
    const BinaryArray values = scalars({index.size()});
    const auto open = [=, place = place_] {
      std::vector<Id> start{0};
      for (Id i = 0; i < rows && start.back() <= index.size(); ++i)
        start.push_back(start.back() + lengths.index(i));
      if (start.back() != index.size())
        place.fail("the rows' lengths do not add up to the ", index.size(), " entries declared");
      return compressedReader(place, rows, columns, std::move(start), index, values, false);
    };
    return {std::move(name), open, rows, columns, true};
  }

 private:
  Variable dense(std::string name, const BinaryArray& values) const {
    return {std::move(name), [=, place = place_] { return denseReader(place, values); }, values.shape[0],
            values.shape[1]};
  }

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
  Bytes bytes_;
  int integerBytes_;
  std::size_t at_ = 0;
};

}  // namespace

Variables petscVariables(const Source& source) {
  Objects objects(source);
  Variables variables;
  int matrices = 0;
  int vectors = 0;
  std::size_t firstVector = 0;
  for (;;) {
    if (objects.nextIs(matrixClass)) {
      variables.push_back(objects.matrix(text("mat", ++matrices)));
      if (matrices == 1) variables.back().conventionalName = "A";
    } else if (objects.nextIs(vectorClass)) {
      if (vectors == 0) firstVector = variables.size();
      variables.push_back(objects.vector(text("vec", ++vectors)));
    } else if (objects.nextIs(indexSetClass)) {
      objects.skipIndexSet();
    } else {
      break;
    }
  }
  if (variables.empty()) Place(source.name).fail("holds no PETSc matrix or vector");
  // PETSc's own examples write the matrix, then the right-hand side, and then perhaps a guess.
  if (matrices > 0 && (vectors == 1 || firstVector == 1)) variables[firstVector].conventionalName = "b";
  return variables;
}

}  // namespace Cimmino::detail
