// Plain lines of `row column value`, numbered from 0 or from 1.

#include "Cimmino/io/Fields.hpp"
#include "Cimmino/io/HeldEntries.hpp"

namespace Cimmino::detail {

ReaderPointer readTriplets(const Source& source) {
  Lines lines(source);
  std::vector<std::string_view> fields;
  std::vector<FileEntry> entries;
  std::size_t width = 0;
  bool isFirst = true;
  for (std::string_view line; lines.nextData(line);) {
    splitFields(lines, line, fields);
    if (fields.empty()) continue;
    if (std::exchange(isFirst, false) && areTitles(fields)) {
      const std::string title = lowered(std::string(fields[0].substr(0, 3)));
      if (fields.size() >= 3 && (title == "col" || title == "val" || title == "dat" || title == "j"))
        lines.fail("the columns must be row, column and value, in that order");
      continue;
    }
    if (width == 0 &&
        (fields.size() < 3 || fields.size() > 4 || !parseNumber(fields[0]) || !parseNumber(fields[1])))
      return nullptr;
    if (width == 0) width = fields.size();
    if (fields.size() > 3 && line.find(',') != std::string_view::npos && mayHaveDecimalCommas(line))
      lines.fail("write a decimal point, not a decimal comma");
    if (fields.size() != width)
      lines.fail("the line has ", fields.size(), " numbers, and the first has ", width,
                 "; each must be row, column and value");
    entries.push_back({lines.integer(fields[0], "row index"), lines.integer(fields[1], "column index"),
                       lines.real(fields[2]), width == 4 ? lines.real(fields[3]) : 0});
    if (std::min(entries.back().row, entries.back().column) < 0) lines.fail("an index is negative");
    if (std::max(entries.back().row, entries.back().column) > Id{1} << 48U)
      lines.fail("an index is too large");
  }
  if (entries.empty()) return nullptr;

  const auto all = [&](auto holds) { return std::all_of(entries.begin() + 1, entries.end(), holds); };
  const FileEntry first = entries.front();
  const bool hasSizes =
      width == 3 && entries.size() > 1 && first.value == static_cast<double>(entries.size() - 1) &&
      all([&](const FileEntry& e) { return e.row <= first.row && e.column <= first.column; });
  // A Matrix Market file without its banner may be a symmetric one.
  if (hasSizes && (all([](const FileEntry& e) { return e.row >= e.column; }) ||
                   all([](const FileEntry& e) { return e.row <= e.column; })))
    return nullptr;
  if (hasSizes) entries.erase(entries.begin());
  Id base = 1;
  for (const FileEntry& entry : entries) base = std::min({base, entry.row, entry.column});
  HeldEntries::Shape shape{hasSizes ? first.row : 0, hasSizes ? first.column : 0,
                           static_cast<Id>(entries.size()), width == 4};
  for (FileEntry& entry : entries) {
    shape.rows = std::max(shape.rows, (entry.row -= base) + 1);
    shape.columns = std::max(shape.columns, (entry.column -= base) + 1);
  }
  return std::make_unique<HeldEntries>(
      source.name, shape, [held = std::move(entries)](Id k) { return held[k]; },
      text(source.name, ": read as ", hasSizes ? "a line of sizes and then " : "",
           "lines of row, column and ", width == 4 ? "complex " : "", "value, numbered from ", base));
}

}  // namespace Cimmino::detail
