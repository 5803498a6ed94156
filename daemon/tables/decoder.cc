#include "daemon/tables/decoder.h"

#include <simdjson.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <stdexcept>

#include "base/text.h"

namespace breakwatch::tables {

using namespace std::string_view_literals;

Decoder::Decoder(const std::string& encoding) : converter_(iconv_open("UTF-8", encoding.c_str())) {
  if (reinterpret_cast<std::intptr_t>(converter_) == -1) {
    throw std::invalid_argument(
        "--encoding takes a name that `iconv -l` lists, such as windows-1250; not " +
        Quoted(encoding));
  }
}

Decoder::~Decoder() { iconv_close(converter_); }

void Decoder::Decode(std::string_view bytes, bool last, std::string& text) {
  pending_ += bytes;
  char* in = pending_.data();
  std::size_t left = pending_.size();
  std::array<char, 4096> block;
  // Without input, iconv gives up a letter that it kept in case an accent followed.
  const auto convert = [&](char** from) {
    char* out = block.data();
    std::size_t room = block.size();
    const bool done = iconv(converter_, from, &left, &out, &room) != static_cast<std::size_t>(-1);
    const int error = done ? 0 : errno;
    text.append(block.data(), out);
    return error;
  };
  while (left > 0) {
    const int error = convert(&in);
    if (error == EINVAL && !last) break;
    if (error == 0 || error == E2BIG || left == 0) continue;
    text += '\xFF';
    ++in;
    --left;
  }
  pending_.erase(0, pending_.size() - left);
  if (last) convert(nullptr);
}

std::string WideEncodingOf(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (start.size() < 4) return "";
  if (start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0) return "UTF-16LE";
  if (start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0) return "UTF-16BE";
  return "";
}

std::string_view BinaryFormatOf(std::string_view start) {
  if (start.starts_with("\xD0\xCF\x11\xE0")) {
    return "an old or encrypted Excel workbook; save it as plain .xlsx, or save the sheet as CSV";
  }
  if (start.starts_with("\xFD\x37zXZ") || start.starts_with("BZh91AY")) {
    return "compressed; unpack it, or pipe it in as -";
  }
  if (start.starts_with("PAR1\x15")) return "a Parquet file; export it as CSV";
  if (start.starts_with("%PDF-")) return "a PDF document; the table is needed as CSV";
  const std::string lower = Lower(start.substr(0, 9));
  if (lower.starts_with("<!doctype") || lower.starts_with("<html") || lower.starts_with("<?xml")) {
    return "a web page or XML; the table is needed as CSV";
  }
  return {};
}

bool IsUtf8(std::string_view text) {
  unsigned bits = 0;
  for (const char c : text) bits |= static_cast<unsigned char>(c);
  return bits < 0x80 || simdjson::validate_utf8(text.data(), text.size());
}

}  // namespace breakwatch::tables
