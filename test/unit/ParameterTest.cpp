#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <fstream>
#include <nlohmann/json.hpp>

#include "Cimmino/io/ParameterFile.hpp"
#include "Cimmino/parameters/ParameterTable.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

std::string refusalOf(const Values& values) {
  return messageOf([&] { parseOptions(parameters(values)); });
}

SolverOptions fromFile(const std::string& bytes) {
  return parseOptions(readParameters(memorySource("p.xml", bytes), checkParameters));
}

const std::string sample = R"(<ParameterList name="Cimmino">
  <ParameterList name="Iteration">
    <Parameter name="Convergence Tolerance" type="int" value="1"/>
    <Parameter name="Stopping Test" type="string" value="backward ERROR"/>
  </ParameterList>
</ParameterList>)";

/// Trilinos issue 2796: a misspelt parameter was ignored.
TEST(Parameters, MisspeltNameGetsTheNearestOne) {
  EXPECT_EQ(refusalOf({{"Iteration/Maximum Iteratons", "5"}}),
            R"(unknown parameter "Iteration/Maximum Iteratons"; did you mean "Maximum Iterations"?)");
  EXPECT_THAT(refusalOf({{"Block Size", "5"}}), HasSubstr(R"(did you mean "Iteration/Block Size"?)"));
  EXPECT_THAT(refusalOf({{"Iteration/Tolerance", "5"}}),
              HasSubstr(R"(did you mean "Convergence Tolerance"?)"));
  EXPECT_THAT(refusalOf({{"Partitoin/Method", "RIP"}}), HasSubstr(R"(did you mean "Partition"?)"));
}

TEST(Parameters, BadValuesAreNamed) {
  EXPECT_THAT(refusalOf({{"Partition/Method", "Random"}}), HasSubstr("one of RIP, Uniform"));
  EXPECT_THAT(refusalOf({{"Partition", "RIP"}}), HasSubstr("must be a sublist"));
  for (const char* value : {"-1", "2.5", "1e12", "four", "4x", ""}) {
    EXPECT_THAT(refusalOf({{"Partition/Number of Blocks", value}}), HasSubstr("a whole number"));
  }
  for (const char* value : {"0", "nan", "inf", "1,5"}) {
    EXPECT_THAT(refusalOf({{"Iteration/Convergence Tolerance", value}}), HasSubstr("a number above 0"));
  }
}

/// Trilinos issue 10995: the error did not say which solvers there are.
TEST(Parameters, MissingSolverListsThoseBuiltIn) {
  EXPECT_THAT(refusalOf({{"Projection/Solver", "Tacho"}}), HasSubstr("this build has MUMPS, KLU2"));
}

TEST(Parameters, ExplicitValuesWinOverThePreset) {
  const SolverOptions settings =
      parseOptions(parameters({{"Iteration/Block Size", "4"}, {"Preset", "paper"}}));
  EXPECT_EQ(settings.iteration.blockSize, 4);
  EXPECT_EQ(settings.iteration.tolerance, 1e-10);
  EXPECT_EQ(settings.projection.form, Form::Augmented);
}

TEST(Parameters, PrintedFormsReadBack) {
  for (const char* preset : {"Default", "Paper"}) {
    Teuchos::ParameterList list = Solver::validParameters(preset);
    list.sublist("Partition")
        .set("Imbalance", 0.1 + 0.2, list.sublist("Partition").getEntry("Imbalance").docString());
    const std::string xml = toDocumentedXml(list);
    EXPECT_TRUE(Teuchos::haveSameValues(toParameterList(fromFile(xml)), list));
    EXPECT_TRUE(Teuchos::haveSameValues(*Teuchos::getParametersFromXmlString(xml), list));
    EXPECT_TRUE(Teuchos::haveSameValues(
        toParameterList(fromFile("{\"parameters\":" + toJson(list).dump() + "}")), list));
    std::ostringstream byTeuchos;
    Teuchos::writeParameterListToXmlOStream(list, byTeuchos);
    EXPECT_TRUE(Teuchos::haveSameValues(toParameterList(fromFile(byTeuchos.str())), list));
  }
}

TEST(Parameters, XmlAsEditorsSaveIt) {
  std::string crlf, utf16 = "\xff\xfe";
  for (const char c : sample) crlf += c == '\n' ? "\r\n" : std::string(1, c);
  for (const char c : "<?xml version=\"1.0\" encoding=\"UTF-16\"?>" + sample) utf16 += std::string{c, '\0'};
  for (
      const std::string& file :
      {sample, crlf, utf16, "\xef\xbb\xbf" + sample,
       "\n<?xml version=\"1.0\" encoding=\"windows-1252\"?>\n<!-- caf\xe9 -->" + sample,
       R"x(<ParameterList name="App"><Parameter name="Sizes" type="Array(int)" value="{1}"/><ParameterList name="Linear">)x" +
           sample + "</ParameterList></ParameterList>"}) {
    EXPECT_EQ(fromFile(file).iteration.tolerance, 1);
    EXPECT_EQ(fromFile(file).iteration.test, StoppingTest::BackwardError);
  }
}

TEST(Parameters, BadXmlIsRefusedWithItsLine) {
  const auto refusal = [](const std::string& file) { return messageOf([&] { fromFile(file); }); };
  std::string misspelt = sample;
  misspelt.replace(misspelt.find("Stopping"), 8, "Stoping");
  EXPECT_THAT(refusal(misspelt), testing::StartsWith("p.xml:4: unknown parameter"));
  EXPECT_THAT(refusal(sample.substr(0, 100)), testing::StartsWith("p.xml:3: not valid XML"));
  std::string deep;
  for (int level = 0; level < 100'000; ++level) deep += "<ParameterList name=\"a\">";
  EXPECT_THAT(refusal(deep), HasSubstr("deeper than 64"));
  EXPECT_THAT(refusal("{\"a\":" + std::string(100'000, '[')), HasSubstr("deeper than 64"));
}

TEST(Parameters, ReferenceEqualsTheValidList) {
  SolverOptions standard = defaultsOf(Preset::Default);
  SolverOptions paper = defaultsOf(Preset::Paper);
  const std::vector<Parameter> paperTable = parameterTable(paper);
  const auto shown = [](const Parameter& p) {
    return std::visit([](const auto& value) { return text(std::boolalpha, value); }, p.value);
  };
  std::string expected;
  auto inPaper = paperTable.begin();
  for (const Parameter& p : parameterTable(standard)) {
    expected += text("| `", p.path, "` | ", p.allowed, " | ", shown(p), " | ",
                     p.value == inPaper->value ? "same" : shown(*inPaper), " | ", p.meaning, " |\n");
    ++inPaper;
  }
  std::string documented;
  std::ifstream page(CIMMINO_SOURCE_DIR "/doc/parameters.md");
  for (std::string line; std::getline(page, line);) {
    documented += line.rfind("| `", 0) == 0 ? line + "\n" : "";
  }
  EXPECT_TRUE(documented == expected) << "doc/parameters.md should have these rows:\n" << expected;
}

}  // namespace
}  // namespace Cimmino::detail
