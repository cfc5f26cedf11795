#include "Cimmino/io/Xml.hpp"

#include <expat.h>

#include <array>
#include <memory>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/io/Unicode.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

struct Builder {
  XML_Parser parser;
  int deepest;
  std::vector<XmlElement> open = {XmlElement()};
  std::string problem = {};

  void stop(std::string cause) {
    problem = std::move(cause);
    XML_StopParser(parser, XML_FALSE);
  }

  static void start(void* self, const char* tag, const char** attributes) {
    auto& builder = *static_cast<Builder*>(self);
    if (count(builder.open) > builder.deepest) {
      return builder.stop(text("nested deeper than ", builder.deepest, " levels"));
    }
    XmlElement element{tag, {}, {}, static_cast<Id>(XML_GetCurrentLineNumber(builder.parser))};
    for (; *attributes != nullptr; attributes += 2) element.attributes[attributes[0]] = attributes[1];
    builder.open.push_back(std::move(element));
  }

  static void end(void* self, const char* /*tag*/) {
    auto& builder = *static_cast<Builder*>(self);
    if (!builder.problem.empty()) return;
    builder.open.end()[-2].children.push_back(std::move(builder.open.back()));
    builder.open.pop_back();
  }
};

}  // namespace

XmlElement parseXml(const Source& source, int deepest) {
  // What is not UTF-8 is read as Latin-1, in which every byte is valid: comments may be in any code page.
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(
      XML_ParserCreate(isUtf8(contentOf(source)) ? "UTF-8" : "ISO-8859-1"), XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Builder builder{parser.get(), deepest};
  XML_SetUserData(parser.get(), &builder);
  XML_SetElementHandler(parser.get(), Builder::start, Builder::end);

  std::array<char, 4096> buffer{};
  const ByteStream in = source.open();
  Id skippedLines = 0;
  for (bool first = true, last = false; !last; first = false) {
    const std::size_t got = in(buffer.data(), buffer.size());
    last = got < buffer.size();
    // XML allows nothing before its declaration, but editors leave blank lines there.
    const std::string_view piece(buffer.data(), got);
    const std::size_t declaration = first ? piece.find_first_not_of(" \t\r\n") : 0;
    const std::size_t skip = declaration < got && piece.substr(declaration, 5) == "<?xml" ? declaration : 0;
    skippedLines += std::count(piece.begin(), piece.begin() + skip, '\n');
    if (XML_Parse(parser.get(), piece.data() + skip, static_cast<int>(got - skip), last ? 1 : 0) ==
        XML_STATUS_OK) {
      continue;
    }
    throw InputError(text(source.name, ":", skippedLines + XML_GetCurrentLineNumber(parser.get()), ": ",
                          builder.problem.empty()
                              ? text("not valid XML: ", XML_ErrorString(XML_GetErrorCode(parser.get())))
                              : builder.problem));
  }
  return std::move(builder.open.front().children.front());
}

}  // namespace Cimmino::detail
