#pragma once

#include <iconv.h>

#include <string>
#include <string_view>

namespace breakwatch::tables {

// Turns a stream of bytes into UTF-8.
class Decoder {
 public:
  // Throws std::invalid_argument if the encoding is unknown.
  explicit Decoder(const std::string& encoding);
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder();

  // Appends to `text`. A character that is cut off waits for the next call, unless this is the
  // last. Damage becomes the byte 0xFF, which no name, time or number may hold.
  void Decode(std::string_view bytes, bool last, std::string& text);

 private:
  iconv_t converter_;
  std::string pending_;
};

// UTF-16 or UTF-32, if a file's first four bytes show it. Otherwise empty.
std::string WideEncodingOf(std::string_view start);

// What a file that starts so is and what to do with it, if it is no text. Otherwise empty.
std::string_view BinaryFormatOf(std::string_view start);

bool IsUtf8(std::string_view text);

}  // namespace breakwatch::tables
