#include <matio.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <regex>

#include "Cimmino/io/Input.hpp"
#include "Cimmino/io/Output.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Opener bytesOf(const std::string& bytes) {
  return [bytes] { return memorySource("f", bytes); };
}

MatrixFile load(const Opener& open) {
  return world().together([&] { return readMatrix(world(), open, true); });
}
Dense matrixIn(const std::string& bytes) { return gatherDense(load(bytesOf(bytes)).matrix); }
std::string refusalOf(const std::string& bytes) {
  return messageOf([&] { load(bytesOf(bytes)); });
}

Dense vectorsIn(const Opener& open, int n) {
  const Layout rows = Layout::even(world(), n);
  return gatherDense(rows, world().together([&] { return readVectors(rows, open); }).real);
}

Dense byRows(int rows, std::vector<double> values) {
  Dense t(count(values) / rows, rows);
  std::copy(values.begin(), values.end(), t.data());
  return transpose(t);
}

std::string replaced(const std::string& bytes, const char* pattern, const char* by) {
  return std::regex_replace(bytes, std::regex(pattern), by);
}

const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
const std::string clean = banner + "3 3 4\n1 1 300\n2 2 4\n3 1 -0.5\n3 3 1\n";
const Dense expected = byRows(3, {300, 0, 0, 0, 4, 0, -0.5, 0, 1});

const std::string harwellBoeing =
    R"(A title                                                                 KEY
             5             1             1             2             1
RUA                        3             3             4             0
(4I1)           (4I1)           (1P,2D10.3)         (3F4.1)
F                          1
1345
1323
 3.000D+02-5.000D-01
    40.000  0.1+0001
 1.5  25-3.5
)";

TEST(Files, SpellingsOfOneMatrixAgree) {
  std::string little = "\xff\xfe", big;
  for (const char c : clean) {
    little += std::string{c, '\0'};
    big += std::string{'\0', c};
  }
  for (const std::string& file :
       {clean, little, big, "\xfe\xff" + big, "\xef\xbb\xbf" + clean, replaced(clean, "\n", "\r\n"),
        replaced(clean, "\n", "\r"), "\n  " + replaced(clean, "\n", " \n\n\t "), replaced(clean, " ", "\t"),
        clean.substr(0, clean.size() - 1),
        replaced(clean, "MatrixMarket matrix coordinate real", "MATRIXMARKET Matrix COORDINATE Real"),
        banner + "% caf\xe9 " + std::string(5'000'000, 'x') + "\n" + clean.substr(banner.size()),
        banner + "3 3 6\n3 3 1e0\n3 1 -.5\n1 2 0\n2 2 +4.\n1 1 3.0D+02\n2 3 1e-999\n",
        std::string("%%MatrixMarket matrix array real general\n3 3\n300\n0\n-.5\n0\n4\n0\n0\n0\n1\n"),
        std::string("1 1 300\n2 2 4\n3 1 -0.5\n3 3 1\n"),
        std::string("i,j,v\n0,0,300\n1,1,4\n2,0,-0.5\n2,2,1\n"), harwellBoeing,
        replaced(harwellBoeing, "\n", "\r\n")}) {
    EXPECT_EQ(distance(matrixIn(file), expected), 0) << file.substr(0, 200);
    EXPECT_EQ(load(bytesOf(file)).matrix.globalEntries(), 4);
  }
}

TEST(Files, SymmetriesAndFields) {
  const std::string start = "%%MatrixMarket matrix ";
  EXPECT_EQ(
      distance(matrixIn(start + "coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n"), byRows(2, {1, 1, 1, 0})),
      0);
  EXPECT_EQ(distance(matrixIn(start + "coordinate integer skew-symmetric\n2 2 1\n2 1 7\n"),
                     byRows(2, {0, -7, 7, 0})),
            0);
  EXPECT_EQ(distance(matrixIn(start + "array real symmetric\n2 2\n1\n2\n3\n"), byRows(2, {1, 2, 2, 3})), 0);
  EXPECT_EQ(distance(matrixIn(start + "array real skew-symmetric\n3 3\n1\n2\n3\n"),
                     byRows(3, {0, -1, -2, 1, 0, -3, 2, 3, 0})),
            0);
  EXPECT_THAT(refusalOf(start + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n"),
              HasSubstr("one triangle"));
}

TEST(Files, DuplicatesAreSummedWithANote) {
  const MatrixFile file = load(bytesOf(replaced(clean, "4\n1 1 300", "5\n1 1 100\n1 1 200")));
  EXPECT_EQ(distance(gatherDense(file.matrix), expected), 0);
  if (world().isRoot()) {
    EXPECT_THAT(file.notes, testing::Contains("f: 1 duplicate entry was summed"));
  }
}

TEST(Files, StoredRightHandSideFollowsFortransRules) {
  const MatrixFile file = load(bytesOf(harwellBoeing));
  EXPECT_EQ(distance(gatherDense(file.matrix.rows(), file.rightHandSide->real), byRows(3, {1.5, 2.5, -3.5})),
            0);
}

TEST(Files, FaultsAreRefusedWithLineAndCause) {
  const std::vector<std::pair<std::string, const char*>> cases{
      {replaced(clean, "3 3 4", "3 3 5"), "f:6: the file ends after 4 entries"},
      {replaced(clean, "3 3 4", "3 3 3"), "f:6: the file has more entries"},
      {replaced(clean, "2 2 4", "4 2 4"), "f:4: row index 4 is outside the 3 x 3 matrix"},
      {replaced(clean, "2 2 4", "2 0 4"),
       "f:4: column index 0 is outside the 3 x 3 matrix; the file looks zero-based"},
      {replaced(clean, "300", "NaN"), "f:3: \"NaN\" is NaN or infinity"},
      {replaced(clean, "300", "1e999"), "f:3: \"1e999\" is too large"},
      {replaced(clean, "-0.5", "-0,5"), "f:5: \"-0,5\" has a comma"},
      {replaced(clean, "-0.5", "1 2"), "f:5: unexpected \"2\""},
      {replaced(clean, " -0.5", ""), "f:5: a value is missing"},
      {replaced(clean, "real", "complex"), "f:3: a value is missing"},
      {replaced(clean, "general\n3 3", "symmetric\n3 4"), "f:2: the matrix is 3 x 4, which is not square"},
      {replaced(clean, "300", "3\xc3\xa9\xff"), "f:3: \"3\xc3\xa9?\" is not a number"},
      {"2 2 2\n1 1 1\n2 1 1\n", "f: no %%MatrixMarket banner says whether this triangle"},
      {"1 1 1\n2 2\n", "f:2: the line has 2 numbers"},
      {replaced(clean, "3 3 4", "9000000000 9000000000 90000000000"),
       "f:2: the header declares 90000000000 entries"},
      {replaced(clean, "3 3 4", "2000000000 2000000000 4"),
       "f:2: the header declares 2000000000 rows but only 4"},
      {replaced(harwellBoeing, "1345", "1435"), "f:6: column pointer 3 is out of order"},
      {replaced(harwellBoeing, "1323", "1723"), "f:7: row index 7 is outside"},
      {replaced(harwellBoeing, "RUA", "RUE"), "f:3: the matrix is in elemental form"},
      {harwellBoeing.substr(0, harwellBoeing.find("    40.000")),
       "f:8: the file ends where a value should be"},
      {std::string("\x1f\x8b\x08\0\0\0\0\0\0\3junk", 14), "f:1: the gzip stream is damaged"},
      {"1 2\n", "f:1: no %%MatrixMarket banner"},
      {"", "f:1: the file is empty"}};
  for (const auto& [file, message] : cases) EXPECT_THAT(refusalOf(file), testing::StartsWith(message));
}

TEST(Files, VectorsInEveryForm) {
  const Dense b = byRows(3, {1, 0, 0, 2.5, 3, 0});
  for (const char* file : {"1 0\n0 2.5\n3 0", "# two loads\r\n1\t0\r\n\r\n0\t2.5\r\n3\t0\r\n",
                           "%%MatrixMarket matrix array real general\n3 2\n1\n0\n3\n0\n2.5\n0\n",
                           "%%MatrixMarket matrix coordinate real general\n3 2 3\n3 1 3\n2 2 2.5\n1 1 1\n"}) {
    EXPECT_EQ(distance(vectorsIn(bytesOf(file), 3), b), 0);
    EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf(file), 4); }), HasSubstr("wrong length"));
    EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf(file), 2); }), HasSubstr("wrong length"));
  }
  EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf("1\n2 3\n4\n"), 3); }),
              testing::StartsWith("f:2: the line has 2 numbers"));
}

TEST(Files, RightHandSidesAsPeopleSaveThem) {
  for (const char* file :
       {"1 1.5\n2 -2\n3 4e-101", "0 1.5\n1 -2\n2 4e-101", "3 4e-101\n1 1.5\n2 -2", "3\n1.5\n-2\n4e-101",
        "3 1\n1.5\n-2\n4e-101", "3\n1 1.5\n2 -2\n3 4e-101", "1.5 -2 4e-101", "1.5,-2,4e-101",
        "b\n1.5\n-2\n4e-101", "0\n1.5\n-2.0\n4e-101", ",0\n0,1.5\n1,-2\n2,4e-101", "1.5 # load\n-2\n4e-101",
        "1.5\n-2\n0.4-100", "%%MatrixMarket vector array real general\n3\n1.5\n-2\n4e-101",
        "Vec Object: 1 MPI process\n  type: seq\n1.5\n-2.\n4e-101"}) {
    const Dense b = vectorsIn(bytesOf(file), 3);
    EXPECT_THAT(std::vector(b.data(), b.data() + b.size()), testing::ElementsAre(1.5, -2, 4e-101)) << file;
  }
  for (const char* file : {"1,5\n-2\n4", "1,5\n-2,0\n4,1"}) {
    EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf(file), 3); }), HasSubstr("decimal comma"));
  }
}

TEST(Files, TablesOfEntriesAreReadWithANoteOrRefused) {
  const std::string entries = "1 1 300\n2 2 4\n3 1 -0.5\n3 3 1\n";
  for (const std::string& file :
       {"3 3\n" + entries, "3 3 4\n" + entries, "4\n" + entries, "# row col value\n" + entries,
        std::string(",i,j,a\n0,0,0,300\n1,1,1,4\n2,2,0,-0.5\n3,2,2,1\n"),
        std::string("\"i\" \"j\" \"x\"\n\"1\" 1 1 300\n\"2\" 2 2 4\n\"3\" 3 1 -0.5\n\"4\" 3 3 1\n")}) {
    // A lone triangle under a line of sizes could be half of a symmetric matrix, so a zero is stored above
    // it.
    const bool hasSizes = file[0] == '3' || file[0] == '4';
    const std::string whole = hasSizes ? replaced(file, "4\n1 1", "5\n1 1") + "1 2 0\n" : file;
    EXPECT_EQ(distance(matrixIn(whole), expected), 0) << whole;
    // One note says how it was read, and another that a triangle was not mirrored.
    EXPECT_EQ(load(bytesOf(whole)).notes.size(), !world().isRoot() ? 0U : hasSizes ? 1U : 2U) << whole;
  }
  for (const auto& [file, cause] : std::vector<std::pair<std::string, const char*>>{
           {"3 3 6\n" + entries, "declares 6 entries, and 4 follow"},
           {"2 2\n" + entries, "does not fit"},
           {"i,j,v\n#REF!,1,2\n1,1,3\n", "error value"},
           {"i,j,v\n1,1,3\n2,,3\n", "empty"},
           {"i,j,v,weight\n1,1,3,1\n", "imaginary part"},
           {"0,0,0,3.5\n1,1,1,4.5\n2,1,0,2.5\n", "may number the lines"}}) {
    EXPECT_THAT(refusalOf(file), HasSubstr(cause)) << file;
  }
  for (const char* file : {"0,\n1,\n2,\n", ",b\n0,1.5\n1,\n2,4\n", "b\n1.5\n\"\"\n4\n"})
    EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf(file), 3); }), HasSubstr("empty")) << file;
  for (const char* file : {",node,load\n0,7,1.5\n1,8,-2\n2,9,4\n", "node\n1\n2\n3\n"})
    EXPECT_THAT(messageOf([&] { vectorsIn(bytesOf(file), 3); }), HasSubstr("looks like row numbers")) << file;
}

TEST(Files, NamedColumnsComeInAnyOrderAndBesideOthers) {
  for (const char* file :
       {"# col row value\n1 1 300\n2 2 4\n1 3 -0.5\n3 3 1\n",
        "value,row,column,remark\n300,1,1,ok\n4,2,2,\"a, b\"\n-0.5,3,1,\n1,3,3,ok\n",
        "Stiffness of the frame\nelement;j;i;value\n7;1;1;300\n7;2;2;4\n8;1;3;-0.5\n9;3;3;1\n"})
    EXPECT_EQ(distance(matrixIn(file), expected), 0) << file;
  for (const char* file : {"load,node\n1.5,1\n-2,2\n4,3\n", "Loads of case A,\n,\nb\n1.5\n-2\n4\n",
                           "node,remark,load\n3,top,4\n1,foot,1.5\n2,,-2\n"})
    EXPECT_EQ(distance(vectorsIn(bytesOf(file), 3), byRows(3, {1.5, -2, 4})), 0) << file;
}

TEST(Files, TitlesDoNotMisleadTheChoiceOfColumns) {
  const auto table = [](const char* titles, const char* row) {
    return titles + replaced("1,1,300\n2,2,4\n3,1,-0.5\n3,3,1\n", "(.+)", row);
  };
  for (const std::string& file :
       {table("dataset,row,col,x\n", "3,$1"), table("image,row,col,value\n", "7,$1"),
        table("row,col,value,is_implicit\n", "$1,1")}) {
    EXPECT_EQ(distance(matrixIn(file), expected), 0) << file;
    EXPECT_FALSE(load(bytesOf(file)).imaginary) << file;
  }
  for (const char* titles : {"row,col,coef,date\n", "row,col,weight,valid\n", "row,col,value,ivalue\n"})
    EXPECT_THAT(refusalOf(table(titles, "$1,1")), HasSubstr("the fourth column")) << titles;
  EXPECT_THAT(refusalOf("row,col,value,element\n1,1,,7\n2,2,4,8\n"), HasSubstr("empty"));
  EXPECT_THAT(refusalOf("row,col,value,element\n1,1,3,7\n2,2,4,5,8\n"), HasSubstr("5 cells under 4 titles"));
  for (const char* file : {"Loads per node\n1.5\n-2\n4\n", "Loads in SI units\n1 1.5\n2 -2\n3 4\n"})
    EXPECT_EQ(distance(vectorsIn(bytesOf(file), 3), byRows(3, {1.5, -2, 4})), 0) << file;
  for (const char* file : {"v,i\n1.5,2\n3,4.5\n", "Per dof\n1.5 2.0\n3 4.5\n"})
    EXPECT_EQ(distance(vectorsIn(bytesOf(file), 2), byRows(2, {1.5, 2, 3, 4.5})), 0) << file;
}

TEST(Files, OneTriangleIsMirroredOnRequest) {
  const auto mirrored = [](const std::string& file) {
    return gatherDense(
        world().together([&] { return readMatrix(world(), bytesOf(file), false, true); }).matrix);
  };
  const std::string upper = "1 1 300\n1 3 -0.5\n2 2 4\n3 3 1\n";
  for (const std::string& file : {clean, upper, "3 3 4\n" + upper, replaced(clean, "general", "symmetric")})
    EXPECT_EQ(distance(mirrored(file), byRows(3, {300, 0, -0.5, 0, 4, 0, -0.5, 0, 1})), 0) << file;
  EXPECT_THAT(messageOf([&] { mirrored(upper + "3 2 1\n"); }), HasSubstr("both sides of the diagonal"));
  EXPECT_THAT(messageOf([&] { mirrored(replaced(clean, "3 3 4", "3 4 4")); }), HasSubstr("not square"));
  const MatrixFile plain = load(bytesOf(upper));
  if (world().isRoot()) {
    EXPECT_THAT(plain.notes, testing::Contains(HasSubstr("--symmetric")));
  }
}

TEST(Files, HypresRangesAreRead) {
  for (const char* file :
       {"0 2 0 2\n0 0 300\n1 1 4\n2 0 -0.5\n2 2 1\n", "1 2 1 2\n1 1 300\n2 2 4\n3 3 3 3\n3 1 -0.5\n3 3 1\n"})
    EXPECT_EQ(distance(matrixIn(file), expected), 0) << file;
  for (const char* file : {"0 2\n0 1.5\n1 -2\n2 4\n", "0 1\n0 1.5\n1 -2\n2 2\n2 4\n"})
    EXPECT_EQ(distance(vectorsIn(bytesOf(file), 3), byRows(3, {1.5, -2, 4})), 0) << file;
  EXPECT_THAT(refusalOf("0 1 0 1\n0 0 300\n1 1 4\n1 2 1\n"), HasSubstr("keep all its parts in one folder"));
}

TEST(Files, AbaqusAndAmgxAreRefusedByName) {
  EXPECT_THAT(refusalOf("1,1,1,1,3.0e+02\n2,1,1,1,-5.0e-01\n2,1,2,1,4.0e+00\n"), HasSubstr("Abaqus"));
  EXPECT_THAT(refusalOf("%%NVAMGBinary\n\1\2\3"), HasSubstr("AmgX"));
  EXPECT_THAT(refusalOf(replaced(clean, "3 3 4\n", "%%AMGX rhs\n3 3 4\n") + "1\n2\n3\n"), HasSubstr("AmgX"));
}

TEST(Files, MatlabsHdf5Format) {
  const std::string path = std::filesystem::temp_directory_path() / text("cimmino-test-", getpid(), ".mat");
  std::array<std::size_t, 2> square{3, 3}, one{1, 1};
  std::array<mat_uint32_t, 4> row{0, 2, 1, 2}, start{0, 2, 3, 4};
  std::array<double, 4> value{300, -0.5, 4, 1};
  mat_sparse_t sparse{4, row.data(), 4, start.data(), 4, 4, value.data()};
  Dense other = transpose(expected);
  std::array<const char*, 1> fields{"K"};
  matvar_t* model = Mat_VarCreateStruct("model", 2, one.data(), fields.data(), 1);
  Mat_VarSetStructFieldByName(model, "K", 0,
                              Mat_VarCreate("K", MAT_C_SPARSE, MAT_T_DOUBLE, 2, square.data(), &sparse, 0));
  mat_t* file = Mat_CreateVer(path.c_str(), nullptr, MAT_FT_MAT73);
  ASSERT_NE(file, nullptr);
  for (matvar_t* v :
       {model, Mat_VarCreate("M", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, square.data(), other.data(), 0)}) {
    EXPECT_EQ(Mat_VarWrite(file, v, MAT_COMPRESSION_ZLIB), 0);
    Mat_VarFree(v);
  }
  Mat_Close(file);
  EXPECT_THAT(messageOf([&] { load(opening(path)); }), HasSubstr("not clear which is the matrix"));
  EXPECT_EQ(distance(gatherDense(load(opening(path + ":model.K")).matrix), expected), 0);
  EXPECT_EQ(distance(gatherDense(load(opening(path + ":M")).matrix), other), 0);
  std::filesystem::remove(path);
}

TEST(Files, HermitianMirrorIsConjugate) {
  const MatrixFile file =
      load(bytesOf("%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 3 0\n2 1 4 5\n"));
  EXPECT_EQ(distance(gatherDense(file.matrix), byRows(2, {3, 4, 4, 0})), 0);
  EXPECT_EQ(distance(gatherDense(file.imaginary.value()), byRows(2, {0, -5, 5, 0})), 0);
}

TEST(Files, PartitionsAreCheckedByLine) {
  const Layout rows = Layout::even(world(), 3);
  const auto read = [&](const char* file) {
    return world().together([&] { return readPartition(rows, bytesOf(file)); });
  };
  EXPECT_THAT(gatherAll(read("1\r\n0\r\n1")), testing::ElementsAre(1, 0, 1));
  EXPECT_THAT(messageOf([&] { read("1\n0\n"); }), testing::StartsWith("f:2: wrong length"));
  EXPECT_THAT(messageOf([&] { read("1\n-1\n0\n"); }), testing::StartsWith("f:2: block number -1"));
  EXPECT_THAT(messageOf([&] { read("1\n0\n0.5\n"); }), testing::StartsWith("f:3: the block number \"0.5\""));
}

TEST(Property, WrittenFilesReadBackExactly) {
  const std::string path = std::filesystem::temp_directory_path() / text("cimmino-test-", getpid(), ".mtx");
  for (int seed = 1; seed <= 20; ++seed) {
    const int n = 1 + 3 * seed;
    Dense a = randomSparse(n, seed);
    for (std::size_t k = 0; k < a.size(); ++k) {
      a.data()[k] *= std::pow(10, 305 * noise(seed, static_cast<Id>(k)) - 12);
    }
    const Matrix matrix = distribute(a);
    world().together([&] { writeMatrix(path, {matrix}, "two\nlines"); });
    EXPECT_EQ(distance(gatherDense(load(opening(path)).matrix), a), 0);

    Panel columns(matrix.rows().local(), n);
    for (int i = 0; i < columns.rows(); ++i) {
      for (int j = 0; j < n; ++j) columns(i, j) = a(static_cast<int>(matrix.rows().first()) + i, j);
    }
    world().together([&] { writeVectors(path, matrix.rows(), {columns.copy()}, ""); });
    EXPECT_EQ(distance(vectorsIn(opening(path), n), a), 0);
  }
  std::filesystem::remove(path);
}

}  // namespace
}  // namespace Cimmino::detail
