#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace breakwatch {

// Lines from a file, a pipe or memory, as they become available, ending in LF, CRLF or CR.
class LineReader {
 public:
  struct Options {
    bool follow = false;  // At the end of a file, wait for it to grow.
    // Called before any wait for more input. Reading ends if it returns false.
    std::function<bool()> on_idle;
  };

  // "-" is standard input. Throws std::runtime_error.
  LineReader(const std::string& path, Options options);
  LineReader(std::string name, std::string_view text);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;
  ~LineReader();

  // Valid until the next call. Nothing at the end.
  std::optional<std::string_view> Next();

  const std::string& name() const { return name_; }
  std::size_t line() const { return line_; }  // Of the last one returned, from 1.

 private:
  bool Fill();

  std::string name_;
  Options options_;
  int descriptor_ = -1;
  std::string buffer_;
  std::size_t start_ = 0;
  std::size_t line_ = 0;
  bool after_return_ = false;
};

}  // namespace breakwatch
