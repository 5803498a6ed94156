#include "base/small_file.h"

#include <fmt/format.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/text.h"

namespace breakwatch {

std::string ReadSmallFile(const std::string& path, std::size_t largest) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::invalid_argument(std::string("cannot be read: ") + std::strerror(errno));
  if (std::filesystem::is_directory(path)) throw std::invalid_argument("is a folder, not a file");
  std::string text(largest + 1, '\0');
  text.resize(file.read(text.data(), std::ssize(text)).gcount());
  if (text.size() <= largest) return text;
  throw std::invalid_argument(fmt::format("is larger than the {} KiB allowed", largest >> 10U));
}

std::string ReadSecretFile(const std::string& path, const std::string& setting) {
  constexpr std::size_t kLargest = 1 << 16;
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  try {
    const std::string text = ReadSmallFile(path, kLargest);
    return std::string(
        Trim(text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0)));
  } catch (const std::invalid_argument& error) {
    const bool nameable = path.starts_with('/') || path.ends_with(".key") || path.ends_with(".pub");
    throw std::invalid_argument(fmt::format(
        "{}: {} {}", setting, nameable ? path : "the file that it names", error.what()));
  }
}

}  // namespace breakwatch
