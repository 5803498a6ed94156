#include "daemon/tables/xml.h"

#include <expat.h>
#include <fmt/format.h>

#include <stdexcept>

#include "base/text.h"

namespace breakwatch::tables {
namespace {

// Far more than any workbook needs. They bound what the parser holds.
constexpr std::size_t kLongestWithoutTag = 1 << 20;
constexpr int kDeepest = 100;

std::string_view Local(std::string_view name) { return name.substr(name.find(':') + 1); }

}  // namespace

std::string_view XmlStream::Tag::operator[](std::string_view attribute) const {
  for (const char** each = attributes; *each != nullptr; each += 2) {
    if (Local(each[0]) == attribute) return each[1];
  }
  return {};
}

// No exception may pass through Expat, which is C.
template <typename Action>
void XmlStream::Guarded(void* stream, Action action) {
  auto& self = *static_cast<XmlStream*>(stream);
  try {
    if (!self.error_) action(self);
  } catch (...) {
    self.error_ = std::current_exception();
    XML_StopParser(self.parser_.get(), XML_FALSE);
  }
  self.text_.clear();
  self.since_tag_ = 0;
}

XmlStream::XmlStream(std::string path, Chunks chunks, Opened opened, Closed closed)
    : path_(std::move(path)),
      chunks_(std::move(chunks)),
      opened_(std::move(opened)),
      closed_(std::move(closed)),
      parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
  XML_SetUserData(parser_.get(), this);
  XML_SetStartElementHandler(parser_.get(), [](void* stream, auto name, auto attributes) {
    Guarded(stream, [&](XmlStream& self) {
      if (++self.depth_ > kDeepest) throw std::runtime_error("its XML is nested too deeply");
      self.opened_({Local(name), attributes});
    });
  });
  XML_SetEndElementHandler(parser_.get(), [](void* stream, const char* name) {
    Guarded(stream, [&](XmlStream& self) {
      --self.depth_;
      if (self.closed_) self.closed_(Local(name), self.text_);
    });
  });
  XML_SetCharacterDataHandler(parser_.get(), [](void* stream, const char* text, int size) {
    static_cast<XmlStream*>(stream)->text_.append(text, size);
  });
  // The standard forbids one, and its entities could blow the text up.
  XML_SetEndDoctypeDeclHandler(parser_.get(), [](void* stream) {
    Guarded(stream, [](XmlStream& /*self*/) { throw std::runtime_error("its XML has a DTD"); });
  });
}

bool XmlStream::Advance() {
  if (!chunks_) return false;
  const std::string_view chunk = chunks_();
  since_tag_ += chunk.size();
  const bool sound = XML_Parse(parser_.get(), chunk.data(), static_cast<int>(chunk.size()),
                               chunk.empty() ? 1 : 0) == XML_STATUS_OK;
  if (error_) std::rethrow_exception(error_);
  if (!sound || since_tag_ > kLongestWithoutTag) {
    throw std::runtime_error(fmt::format(
        "its part {} is damaged: {}", Quoted(path_),
        sound ? "a text is too long" : XML_ErrorString(XML_GetErrorCode(parser_.get()))));
  }
  if (chunk.empty()) chunks_ = nullptr;
  return true;
}

}  // namespace breakwatch::tables
