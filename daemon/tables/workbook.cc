#include "daemon/tables/workbook.h"

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/text.h"
#include "daemon/tables/decoder.h"
#include "daemon/tables/delimited.h"

namespace breakwatch::tables {
namespace {

using Style = Workbook::Style;
using Tag = XmlStream::Tag;

constexpr std::size_t kMostEntries = 100'000;  // Of links and of formats. Excel allows fewer.

void Parse(const Workbook& book, const std::string& path, const XmlStream::Opened& opened,
           const XmlStream::Closed& closed = nullptr) {
  for (XmlStream stream(path, book.open(path), opened, closed); stream.Advance();) {
  }
}

void RequireFew(std::size_t count) {
  if (count > kMostEntries) throw std::runtime_error("it has too many parts or formats");
}

bool IsTrue(std::string_view text) { return text == "1" || text == "true"; }

// The paths of the parts that one links to, by each link's id and by the last word of its type.
std::map<std::string, std::string> LinksOf(const Workbook& book,
                                           const std::filesystem::path& part) {
  std::map<std::string, std::string> links;
  const std::filesystem::path folder = part.parent_path();
  Parse(book, folder / "_rels" / (part.filename().string() + ".rels"), [&](const Tag& tag) {
    const std::string path = (folder / tag["Target"]).lexically_normal().relative_path();
    links[std::string(tag["Id"])] = path;
    links["/" + std::filesystem::path(tag["Type"]).filename().string()] = path;
    RequireFew(links.size());
  });
  return links;
}

// Section 18.8.31: quoted, bracketed and escaped characters are only shown, but [h] counts hours.
Style StyleOfCode(std::string_view code) {
  std::string letters;
  for (std::size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (c == '"' || c == '[') {
      const std::size_t end = std::min(code.find(c == '[' ? ']' : '"', i + 1), code.size());
      if (c == '[' && IsAmong(Lower(code.substr(i + 1, end - i - 1)), "h|hh|m|mm|s|ss"))
        return Style::kDuration;
      i = end;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else {
      letters += c;
    }
  }
  letters = Lower(letters);
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (has("%")) return Style::kPercent;
  if (!has("ydh") && letters.find("m:s") != std::string::npos) return Style::kDuration;
  if (!has("ymdh")) return Style::kPlain;
  return letters.find("s.0") == std::string::npos ? Style::kDate : Style::kFineDate;
}

// Section 18.8.30.
Style StyleOfBuiltIn(double id) {
  if (id == 9 || id == 10) return Style::kPercent;
  if (id >= 45 && id <= 47) return Style::kDuration;
  const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return date ? Style::kDate : Style::kPlain;
}

}  // namespace

void RichText::Closed(std::string_view name, std::string_view text) {
  constexpr std::size_t kLongest = 1 << 20;
  if (name == "t" && !phonetic_ && text_.size() < kLongest) text_ += text;
  phonetic_ = phonetic_ && name != "rPh";
}

// Section 22.9.2.19.
std::string RichText::Take() {
  const std::string raw = std::exchange(text_, {});
  std::string text;
  bool broken = false;
  for (std::size_t i = 0; i < raw.size(); ++i) {
    unsigned code = static_cast<unsigned char>(raw[i]);
    const char* const at = &raw[i];
    unsigned escaped = 0;
    if (raw.size() - i > 6 && at[0] == '_' && at[1] == 'x' && at[6] == '_' &&
        std::from_chars(at + 2, at + 6, escaped, 16).ptr == at + 6) {
      i += 6;
      code = escaped;
    }
    if (escaped >= 0x80) {
      const std::string unit{static_cast<char>(escaped >> 8), static_cast<char>(escaped)};
      Decoder("UTF-16BE").Decode(unit, true, text);
    } else if (code >= ' ' || !broken) {
      text += code < ' ' ? ' ' : static_cast<char>(code);
    }
    broken = code < ' ';
  }
  return std::string(Trimmed(text));
}

Workbook::Workbook(OpenPart parts) : open(std::move(parts)) {
  const std::string path =
      LinksOf(*this, "").try_emplace("/officeDocument", "xl/workbook.xml").first->second;
  std::map<std::string, std::string> links = LinksOf(*this, path);
  Parse(*this, path, [&](const Tag& tag) {
    if (tag.name == "fileVersion") writer_ = tag["appName"];
    if (tag.name == "workbookPr") from_1904_ = from_1904_ || IsTrue(tag["date1904"]);
    if (tag.name == "calcPr") recalculates = IsTrue(tag["fullCalcOnLoad"]);
    const auto link = links.find(std::string(tag["id"]));
    // Each part once, so that the work is bounded by the workbook's size.
    if (tag.name == "sheet" && link != links.end() &&
        std::ranges::count(tabs, link->second, &Tab::path) == 0)
      tabs.push_back(
          {std::string(tag["name"]), link->second, IsAmong(tag["state"], "hidden|veryHidden")});
  });
  ReadStyles(links.try_emplace("/styles", "xl/styles.xml").first->second);
  ReadStrings(links.try_emplace("/sharedStrings", "xl/sharedStrings.xml").first->second);
}

void Workbook::ReadStyles(const std::string& path) {
  std::map<std::string, Style, std::less<>> custom;
  bool of_cells = false;
  const auto opened = [&](const Tag& tag) {
    const std::string_view id = tag["numFmtId"];
    if (tag.name == "numFmt") custom.emplace(id, StyleOfCode(tag["formatCode"]));
    of_cells = of_cells || tag.name == "cellXfs";
    if (tag.name == "xf" && of_cells) {
      styles.push_back(custom.contains(id) ? custom.find(id)->second
                                           : StyleOfBuiltIn(ParseNumber(id).value_or(0)));
    }
    RequireFew(std::max(custom.size(), styles.size()));
  };
  Parse(*this, path, opened, [&](auto name, auto) { of_cells = of_cells && name != "cellXfs"; });
}

void Workbook::ReadStrings(const std::string& path) {
  RichText item;
  const auto closed = [&](std::string_view name, std::string_view text) {
    item.Closed(name, text);
    if (name != "si") return;
    strings_ += item.Take();
    string_ends_.push_back(strings_.size());
    RequireUnpackable(strings_.size() + sizeof(std::uint32_t) * string_ends_.size());
  };
  Parse(
      *this, path, [&](const Tag& tag) { item.Opened(tag.name); }, closed);
}

std::string_view Workbook::String(std::size_t index) const {
  if (index >= string_ends_.size()) throw std::runtime_error("its text is missing");
  const std::size_t start = index == 0 ? 0 : string_ends_[index - 1];
  return std::string_view(strings_).substr(start, string_ends_[index] - start);
}

// Excel believes in 29 February 1900, its day 60, so its earlier days are one off. LibreOffice does
// not, and openpyxl only from 1900 on. Programs that pose as Excel go on back as it would.
double Workbook::DaysOf(double serial) const {
  if (from_1904_) return serial - 24'107;
  const bool off = serial < 61 && writer_ != "Calc" && (serial >= 1 || writer_ == "xl");
  return serial - (off ? 25'568 : 25'569);
}

}  // namespace breakwatch::tables
