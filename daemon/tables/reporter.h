#pragma once

#include <fmt/format.h>

#include <functional>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>

namespace breakwatch::tables {

// Words the reader's messages as "FILE:LINE: what".
class Reporter {
 public:
  using Listener = std::function<void(const std::string&)>;

  Reporter(std::string file, Listener problem, Listener note)
      : file_(std::move(file)), problem_(std::move(problem)), note_(std::move(note)) {}

  std::string At(std::size_t line, std::string_view what) const {
    return fmt::format("{}:{}: {}", file_, line, what);
  }
  [[noreturn]] void Fail(std::size_t line, std::string_view why) const {
    throw std::runtime_error(At(line, why));
  }
  void Problem(std::size_t line, std::string_view why) const { problem_(At(line, why)); }
  void Note(std::size_t line, std::string_view what) const {
    if (note_) note_(At(line, what));
  }
  // True once for each topic, a literal, so that a note is not repeated on every row.
  bool FirstOf(std::string_view topic) { return topics_.insert(topic).second; }

 private:
  std::string file_;
  Listener problem_;
  Listener note_;
  std::set<std::string_view> topics_;
};

}  // namespace breakwatch::tables
