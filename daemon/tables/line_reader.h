#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "daemon/tables/decoder.h"
#include "daemon/tables/followed_file.h"
#include "daemon/tables/unpack.h"

namespace breakwatch {

// Lines of UTF-8 from a file, a pipe or memory, as they become available, ending in LF, CRLF or CR.
// UTF-16 and UTF-32 are recognised, and a line that is not UTF-8 is taken as Windows-1252.
// Workbooks and compressed files are read to their end and unpacked first. A workbook has no
// lines, but a sheet.
class LineReader {
 public:
  struct Options {
    bool follow = false;  // At the end of a file, wait for it to grow.
    // Called before any wait for more input. Reading ends if it returns false.
    std::function<bool()> on_idle;
    bool patient = false;  // Nothing is needed before the end, so the input never counts as paused.
  };

  // "-" is standard input. Throws std::runtime_error.
  LineReader(const std::string& path, Options options);
  LineReader(std::string name, std::string_view text);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;
  ~LineReader();

  // What messages call this path.
  static std::string NameOf(const std::string& path) {
    return path == "-" ? "standard input" : path;
  }
  // Throws what opening it would, without opening it: a pipe's writer would notice that.
  static void RequireReadable(const std::string& path);

  // Before the first line. Throws std::invalid_argument if the encoding is unknown.
  void SetEncoding(const std::string& encoding) { decoder_.emplace(encoding); }
  void SetSheet(std::string sheet) { sheet_ = std::move(sheet); }

  // Valid until the next call of this or Paused. Nothing at the end. Throws std::runtime_error.
  std::optional<std::string_view> Next();

  // Whether Next would have to wait for a writer. It allows a pipe a moment first, a second in all.
  bool Paused();

  const std::string& name() const { return name_; }
  std::size_t line() const { return line_; }  // Of the last one returned, from 1.
  bool is_pipe() const { return pipe_; }      // Or anything else that may never end.
  bool at_end() const { return ended_ && start_ == buffer_.size(); }
  bool follows() const { return options_.follow; }
  // Whether the lines have ended because the file that was followed is replaced or rewritten.
  bool superseded() const { return superseded_; }
  // Whether reading has stopped before a line that had no end as yet.
  bool left_unfinished() const { return left_unfinished_; }
  // The first line that was taken as Windows-1252, or 0.
  std::size_t code_page_line() const { return code_page_line_; }
  // Which of several sheets or files is read, or empty.
  std::string choice_note() const { return unpacked_ ? unpacked_->note : ""; }
  // Null unless Next has found a workbook.
  tables::Sheet* sheet() const { return unpacked_ ? unpacked_->sheet.get() : nullptr; }

 private:
  enum class Progress { kRead, kNothingYet, kAtEndOfGrowingFile };

  Progress Read(std::chrono::milliseconds wait);
  bool Recognise();
  void Append(std::string_view bytes);
  bool HasLine();
  void EndAtLastWholeLine();

  std::string name_;
  Options options_;
  int descriptor_ = -1;
  std::string chunk_;
  std::string memory_;  // In place of the descriptor.
  std::size_t served_ = 0;
  bool pipe_ = false;
  std::optional<tables::FollowedFile> followed_;
  bool ended_ = false;
  bool superseded_ = false;
  bool left_unfinished_ = false;
  std::chrono::steady_clock::duration patience_ = std::chrono::seconds(1);

  bool recognised_ = false;
  std::string first_bytes_;
  std::string sheet_;
  std::optional<tables::Unpacked> unpacked_;
  std::optional<tables::Decoder> decoder_;
  std::optional<tables::Decoder> code_page_;
  std::string recoded_;
  std::size_t code_page_line_ = 0;

  std::string buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;  // No line ends between start_ and here.
  std::size_t line_ = 0;
  bool after_return_ = false;
};

}  // namespace breakwatch
