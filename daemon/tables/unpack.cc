#include "daemon/tables/unpack.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "base/text.h"
#include "daemon/tables/workbook.h"

namespace breakwatch::tables {
namespace {

using Names = std::vector<std::string>;

// A sheet of notes may have a number or two.
constexpr std::size_t kFewestNumbers = 3;

std::string List(const Names& names) {
  constexpr std::size_t kMostListed = 20;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    list += fmt::format("{}{} {}", i > 0 ? ", " : "", i + 1, Quoted(names[i]));
  }
  return names.size() > kMostListed ? list + " and more" : list;
}

// `holds_data` is asked only where there is a choice and `wanted` does not make it.
template <typename Test>
std::size_t Choose(const Names& names, std::string_view kind, const std::string& wanted,
                   Test holds_data, std::string& note) {
  if (names.empty()) throw std::runtime_error(fmt::format("it has no {}s", kind));
  if (!wanted.empty()) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (Lower(Trim(names[i])) == Lower(Trim(wanted))) return i;
    }
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (std::to_string(i + 1) == wanted) return i;
    }
    throw std::runtime_error(
        fmt::format("it has no {} {}; --sheet takes one of {}", kind, Quoted(wanted), List(names)));
  }
  if (names.size() == 1) return 0;
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < names.size() && found.size() < 2; ++i) {
    if (holds_data(i)) found.push_back(i);
  }
  if (found.size() != 1) {
    throw std::runtime_error(
        fmt::format("it has several {}s; choose one with --sheet: {}", kind, List(names)));
  }
  note = fmt::format("of {} {}s, {} is read; --sheet changes that", names.size(), kind,
                     Quoted(names[found[0]]));
  return found[0];
}

Unpacked FromWorkbook(const Members& members, const std::string& wanted) {
  const Workbook book(members);
  Names names;
  for (const Workbook::Sheet& sheet : book.sheets()) names.push_back(sheet.name);
  const auto holds_data = [&](std::size_t i) {
    return !book.sheets()[i].hidden && book.Read(book.sheets()[i]).numbers >= kFewestNumbers;
  };
  Unpacked table;
  table.text =
      book.Read(book.sheets()[Choose(names, "sheet", wanted, holds_data, table.note)]).text;
  return table;
}

std::string FileName(const std::string& path) { return Lower(path.substr(path.rfind('/') + 1)); }

Unpacked FromArchive(Members& members, const std::string& wanted) {
  if (members.contains("xl/workbook.bin") || members.contains("META-INF/manifest.xml")) {
    throw std::runtime_error("this kind of workbook is not read; save it as .xlsx or CSV");
  }
  Names paths;
  for (const auto& [path, content] : members) {
    // Folders are empty, and macOS adds a hidden twin of each file.
    if (!content.empty() && !FileName(path).starts_with('.')) paths.push_back(path);
  }
  const auto holds_data = [&](std::size_t i) {
    const std::string name = FileName(paths[i]);
    return name.find("metadata") == std::string::npos && !name.starts_with("readme") &&
           !name.starts_with("licen") && !name.ends_with(".pdf");
  };
  Unpacked table;
  // With only one file, the flag is for a workbook inside.
  const bool passes_on = paths.size() == 1 && IsPacked(members[paths[0]]);
  const std::size_t chosen = Choose(paths, "file", passes_on ? "" : wanted, holds_data, table.note);
  table.text = std::move(members[paths[chosen]]);
  if (!IsPacked(table.text)) return table;
  const Members inner = MembersOf(table.text);
  if (!Workbook::IsOne(inner)) {
    throw std::runtime_error("it holds another archive or compressed file; unpack it yourself");
  }
  return FromWorkbook(inner, passes_on ? wanted : "");
}

}  // namespace

Unpacked Unpack(std::string_view bytes, const std::string& sheet) {
  Members members = MembersOf(bytes);
  return Workbook::IsOne(members) ? FromWorkbook(members, sheet) : FromArchive(members, sheet);
}

}  // namespace breakwatch::tables
