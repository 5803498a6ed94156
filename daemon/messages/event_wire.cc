#include "daemon/messages/event_wire.h"

#include <fmt/format.h>

#include "daemon/messages/json_writer.h"

namespace breakwatch {

std::string TopicOf(const v1::Event& event) {
  std::string topic = EnumWord(v1::Kind_Name(event.kind())) + '/';
  for (const char c : event.series()) {
    topic += c == '/' ? "%2F" : c == '%' ? "%25" : std::string(1, c);
  }
  return topic + '/';
}

std::string Encode(const google::protobuf::Message& message, Encoding encoding) {
  return encoding == Encoding::kJson ? ToJson(message) : message.SerializeAsString();
}

std::string ReadableLine(const v1::Event& event) {
  const std::string vintage = event.has_vintage() ? "vintage " + event.vintage() + "  " : "";
  return fmt::format("{}{:<8} {:<15} {}", vintage, event.time(),
                     EnumWord(v1::Kind_Name(event.kind())), event.message());
}

}  // namespace breakwatch
