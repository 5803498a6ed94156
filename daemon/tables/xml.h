#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "daemon/tables/archive.h"

struct XML_ParserStruct;

namespace breakwatch::tables {

// Streams one part of a workbook through Expat. Names come without their prefixes.
class XmlStream {
 public:
  struct Tag {
    std::string_view name;
    const char** attributes;
    std::string_view operator[](std::string_view attribute) const;  // Empty if it is absent.
  };
  using Opened = std::function<void(const Tag&)>;
  using Closed = std::function<void(std::string_view name, std::string_view text)>;

  // `chunks` is null if there is no such part. `closed` gets the text since the last tag.
  XmlStream(std::string path, Chunks chunks, Opened opened, Closed closed = nullptr);
  XmlStream(const XmlStream&) = delete;
  XmlStream& operator=(const XmlStream&) = delete;

  // Parses one more piece, unless the end has come. Throws std::runtime_error, or what a handler
  // has thrown.
  bool Advance();

 private:
  template <typename Action>
  static void Guarded(void* stream, Action action);

  std::string path_;
  Chunks chunks_;
  Opened opened_;
  Closed closed_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> parser_;
  std::string text_;
  std::size_t since_tag_ = 0;  // Bytes.
  int depth_ = 0;
  std::exception_ptr error_;
};

}  // namespace breakwatch::tables
