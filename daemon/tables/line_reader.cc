#include "daemon/tables/line_reader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <thread>
#include <utility>

namespace breakwatch {
namespace {

using std::chrono::milliseconds;

constexpr std::size_t kChunk = 1 << 16;
constexpr milliseconds kPause{100};
constexpr milliseconds kMoment{250};  // A download or a busy machine may falter for this long.
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

bool HasInput(int descriptor, milliseconds wait) {
  pollfd request{descriptor, POLLIN, 0};
  return poll(&request, 1, static_cast<int>(wait.count())) > 0;
}

std::runtime_error Unreadable(const std::string& name) {
  return std::runtime_error(fmt::format("{}: cannot be read: {}", name, std::strerror(errno)));
}

}  // namespace

void LineReader::RequireReadable(const std::string& path) {
  if (path != "-" && access(path.c_str(), R_OK) != 0) throw Unreadable(path);
}

LineReader::LineReader(const std::string& path, Options options)
    : name_(NameOf(path)),
      options_(std::move(options)),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) throw Unreadable(name_);
  chunk_.resize(kChunk);
  struct stat file {};
  const bool regular = fstat(descriptor_, &file) == 0 && S_ISREG(file.st_mode);
  pipe_ = !regular;
  if (options_.follow && regular) followed_.emplace(path == "-" ? "" : path, descriptor_);
}

LineReader::LineReader(std::string name, std::string_view text)
    : name_(std::move(name)), memory_(text) {}

LineReader::~LineReader() {
  if (descriptor_ >= 0) close(descriptor_);
}

// Returns false if more bytes are needed to tell what text they hold.
bool LineReader::Recognise() {
  if (first_bytes_.size() < 4 && !ended_) return false;
  if (tables::IsPacked(first_bytes_)) {
    if (follows()) throw std::runtime_error("a workbook or compressed file cannot be followed");
    tables::RequireUnpackable(first_bytes_.size());
    if (!ended_) return false;
    unpacked_ = tables::Unpack(std::exchange(first_bytes_, {}), std::exchange(sheet_, {}));
    memory_ = std::move(unpacked_->text);
    served_ = 0;
    pipe_ = ended_ = false;
    return false;
  }
  if (!sheet_.empty())
    throw std::runtime_error("--sheet is for workbooks and archives, and this is neither");
  if (const std::string_view format = tables::BinaryFormatOf(first_bytes_); !format.empty()) {
    throw std::runtime_error(fmt::format("this is {}", format));
  }
  if (const std::string wide = tables::WideEncodingOf(first_bytes_); !decoder_ && !wide.empty()) {
    decoder_.emplace(wide);
  }
  return true;
}

void LineReader::Append(std::string_view bytes) {
  std::string first;
  if (!recognised_) {
    first_bytes_ += bytes;
    try {
      recognised_ = Recognise();
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}: {}", name_, error.what()));
    }
    if (!recognised_) return;
    first.swap(first_bytes_);
    bytes = first;
  }
  buffer_.erase(0, start_);
  end_ -= std::exchange(start_, 0);
  if (buffer_.size() > tables::kLongestLine) {
    throw std::runtime_error(fmt::format("{}:{}: the line is longer than the limit of {} MiB",
                                         name_, line_ + 1, tables::kLongestLine >> 20));
  }
  if (decoder_) {
    decoder_->Decode(bytes, ended_, buffer_);
  } else {
    buffer_ += bytes;
  }
}

LineReader::Progress LineReader::Read(milliseconds wait) {
  if (descriptor_ < 0 || unpacked_) {
    const std::string_view bytes = std::string_view(memory_).substr(served_, kChunk);
    served_ += bytes.size();
    ended_ = bytes.empty();
    Append(bytes);
    return Progress::kRead;
  }
  if (!HasInput(descriptor_, wait)) return Progress::kNothingYet;
  // Asked first, so that the old file is read to its end.
  const bool replaced = followed_ && followed_->Replaced();
  const ssize_t count = read(descriptor_, chunk_.data(), chunk_.size());
  if (count < 0) {
    if (errno == EINTR || errno == EAGAIN) return Progress::kNothingYet;
    throw Unreadable(name_);
  }
  const std::string_view bytes(chunk_.data(), count);
  if (followed_ && !followed_->Continues(bytes)) {
    superseded_ = true;
    EndAtLastWholeLine();
    return Progress::kRead;
  }
  superseded_ = replaced && bytes.empty();
  if (followed_ && bytes.empty() && !replaced) return Progress::kAtEndOfGrowingFile;
  ended_ = bytes.empty();
  Append(bytes);
  return Progress::kRead;
}

// The writer has not finished the rest.
void LineReader::EndAtLastWholeLine() {
  ended_ = true;
  left_unfinished_ = buffer_.size() > start_;
  buffer_.resize(end_ = start_);
}

bool LineReader::HasLine() {
  const std::string_view text = buffer_;
  if (after_return_ && start_ < text.size()) {
    after_return_ = false;
    if (text[start_] == '\n') end_ = ++start_;
  }
  std::size_t end = end_;
  while (end < text.size() && text[end] != '\n' && text[end] != '\r') ++end;
  end_ = end;
  return end < text.size();
}

bool LineReader::Paused() {
  if (options_.patient) return false;
  while (!HasLine() && !ended_) {
    const auto before = std::chrono::steady_clock::now();
    const Progress progress = Read(
        std::clamp(std::chrono::duration_cast<milliseconds>(patience_), milliseconds(0), kMoment));
    patience_ -= std::chrono::steady_clock::now() - before;
    if (progress != Progress::kRead) return true;
  }
  return false;
}

std::optional<std::string_view> LineReader::Next() {
  for (milliseconds wait{0}; !HasLine() && !ended_;) {
    const Progress progress = Read(wait);
    wait = progress == Progress::kRead ? milliseconds(0) : kPause;
    if (progress == Progress::kRead) continue;
    if (options_.on_idle && !options_.on_idle()) {
      EndAtLastWholeLine();
    } else if (progress == Progress::kAtEndOfGrowingFile) {
      std::this_thread::sleep_for(kPause);
    }
  }
  if (start_ == buffer_.size()) return std::nullopt;

  std::string_view text = std::string_view(buffer_).substr(start_, end_ - start_);
  after_return_ = end_ < buffer_.size() && buffer_[end_] == '\r';
  start_ = end_ = std::min(end_ + 1, buffer_.size());
  ++line_;
  // Not only on the first line, since files get joined.
  while (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  if (text == "\x1A") return "";  // The end of a file under DOS.
  if (decoder_ || tables::IsUtf8(text)) return text;
  if (!code_page_) {
    code_page_.emplace("WINDOWS-1252");
    code_page_line_ = line_;
  }
  recoded_.clear();
  // What is sound UTF-8 stays, in case only a byte or two have strayed in.
  while (!text.empty()) {
    std::size_t length = 1;
    while (length <= 4 && !tables::IsUtf8(text.substr(0, length))) ++length;
    if (length > 4) {
      length = 1;
      code_page_->Decode(text.substr(0, 1), true, recoded_);
    } else {
      recoded_ += text.substr(0, length);
    }
    text.remove_prefix(length);
  }
  return recoded_;
}

}  // namespace breakwatch
