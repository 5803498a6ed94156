#include "daemon/tables/unpack.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "base/text.h"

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

bool IsWorkbook(const Archive& archive) {
  return std::ranges::any_of(archive.paths(), [](const std::string& path) {
    return IsAmong(Lower(path), "_rels/.rels|xl/workbook.xml");
  });
}

Unpacked FromWorkbook(const Archive& archive, const std::string& wanted) {
  // The names of parts are the same in any case.
  const auto book = std::make_shared<const Workbook>([archive](const std::string& path) {
    const auto found = std::ranges::find(archive.paths(), Lower(path), Lower);
    return found == archive.paths().end() ? Chunks() : archive.Open(*found);
  });
  Names names;
  for (const Workbook::Tab& tab : book->tabs) names.push_back(tab.name);
  Unpacked table;
  const auto holds_data = [&](std::size_t i) {
    if (book->tabs[i].hidden) return false;
    auto sheet = std::make_unique<Sheet>(book, book->tabs[i]);
    if (sheet->numbers() < kFewestNumbers) return false;
    table.sheet = std::move(sheet);
    return true;
  };
  const std::size_t chosen = Choose(names, "sheet", wanted, holds_data, table.note);
  if (!table.sheet) table.sheet = std::make_unique<Sheet>(book, book->tabs[chosen]);
  return table;
}

std::string FileName(const std::string& path) { return Lower(path.substr(path.rfind('/') + 1)); }

}  // namespace

Unpacked Unpack(std::string bytes, const std::string& sheet) {
  Archive archive(std::move(bytes));
  Names paths;
  for (const std::string& path : archive.paths()) {
    if (IsAmong(path, "xl/workbook.bin|META-INF/manifest.xml"))
      throw std::runtime_error("this kind of workbook is not read; save it as .xlsx or CSV");
    // macOS adds a hidden twin of each file.
    if (!FileName(path).starts_with('.') && !path.ends_with('/')) paths.push_back(path);
  }
  if (IsWorkbook(archive)) return FromWorkbook(archive, sheet);
  const auto holds_data = [&](std::size_t i) {
    const std::string name = FileName(paths[i]);
    return name.find("metadata") == std::string::npos && !name.starts_with("readme") &&
           !name.starts_with("licen") && !name.ends_with(".pdf");
  };
  Unpacked table;
  // With only one file, the flag is for a workbook inside.
  const bool passes_on = paths.size() == 1 && IsPacked(archive.Open(paths[0])());
  const std::size_t chosen = Choose(paths, "file", passes_on ? "" : sheet, holds_data, table.note);
  table.text = std::move(archive).Take(paths[chosen]);
  if (!IsPacked(table.text)) return table;
  const Archive inner(std::move(table.text));
  if (!IsWorkbook(inner))
    throw std::runtime_error("it holds another archive or compressed file; unpack it yourself");
  return FromWorkbook(inner, passes_on ? sheet : "");
}

}  // namespace breakwatch::tables
