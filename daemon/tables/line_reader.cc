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

constexpr std::size_t kChunk = 1 << 16;
constexpr std::size_t kLongestLine = 1 << 26;
constexpr std::chrono::milliseconds kPause{100};
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

bool HasInput(int descriptor, std::chrono::milliseconds wait) {
  pollfd request{descriptor, POLLIN, 0};
  return poll(&request, 1, static_cast<int>(wait.count())) > 0;
}

}  // namespace

LineReader::LineReader(const std::string& path, Options options)
    : name_(path == "-" ? "standard input" : path),
      options_(std::move(options)),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) {
    throw std::runtime_error(fmt::format("{}: cannot be read: {}", name_, std::strerror(errno)));
  }
}

LineReader::LineReader(std::string name, std::string_view text)
    : name_(std::move(name)), buffer_(text) {}

LineReader::~LineReader() {
  if (descriptor_ >= 0) close(descriptor_);
}

bool LineReader::Fill() {
  if (descriptor_ < 0) return false;
  buffer_.erase(0, std::exchange(start_, 0));
  if (buffer_.size() > kLongestLine) {
    throw std::runtime_error(fmt::format("{}:{}: the line never ends", name_, line_ + 1));
  }
  const auto idle = [&] { return !options_.on_idle || options_.on_idle(); };
  while (true) {
    for (std::chrono::milliseconds wait{0}; !HasInput(descriptor_, wait); wait = kPause) {
      if (!idle()) return false;
    }
    const std::size_t size = buffer_.size();
    buffer_.resize(size + kChunk);
    const ssize_t count = read(descriptor_, buffer_.data() + size, kChunk);
    buffer_.resize(size + std::max<ssize_t>(count, 0));
    if (count > 0) return true;
    if (count < 0 && errno != EINTR) {
      throw std::runtime_error(fmt::format("{}: cannot be read: {}", name_, std::strerror(errno)));
    }
    if (count < 0) continue;

    struct stat file {};
    if (!options_.follow || fstat(descriptor_, &file) != 0 || !S_ISREG(file.st_mode)) return false;
    if (file.st_size < lseek(descriptor_, 0, SEEK_CUR)) {
      throw std::runtime_error(name_ + ": the file has shrunk; feed it again from its start");
    }
    if (!idle()) {
      buffer_.clear();  // The writer has not finished that line.
      return false;
    }
    std::this_thread::sleep_for(kPause);
  }
}

std::optional<std::string_view> LineReader::Next() {
  std::size_t end = 0;
  bool more = true;
  while (true) {
    if (after_return_ && start_ < buffer_.size()) {
      after_return_ = false;
      if (buffer_[start_] == '\n') ++start_;
    }
    end = std::find_if(buffer_.begin() + static_cast<std::ptrdiff_t>(start_), buffer_.end(),
                       [](char c) { return c == '\n' || c == '\r'; }) -
          buffer_.begin();
    if (end < buffer_.size() || !more) break;
    more = Fill();
  }
  if (start_ == buffer_.size()) return std::nullopt;

  std::string_view text = std::string_view(buffer_).substr(start_, end - start_);
  after_return_ = end < buffer_.size() && buffer_[end] == '\r';
  start_ = std::min(end + 1, buffer_.size());
  if (++line_ == 1 && text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  return text;
}

}  // namespace breakwatch
