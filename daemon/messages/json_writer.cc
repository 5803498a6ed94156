#include "daemon/messages/json_writer.h"

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "breakwatch/v1/event.pb.h"

namespace breakwatch {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// One value of a field: the element at `index`, or the field itself if that is negative.
std::string JsonValue(const Message& message, const FieldDescriptor* field, int index) {
  using Reflection = google::protobuf::Reflection;
  const auto get = [&](auto single, auto repeated) {
    const Reflection* in = message.GetReflection();
    return index < 0 ? (in->*single)(message, field) : (in->*repeated)(message, field, index);
  };
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE: {
      const double value = get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble);
      return std::isfinite(value) ? fmt::format("{}", value) : "null";
    }
    case FieldDescriptor::CPPTYPE_UINT32:
      return std::to_string(get(&Reflection::GetUInt32, &Reflection::GetRepeatedUInt32));
    case FieldDescriptor::CPPTYPE_UINT64:
      return std::to_string(get(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64));
    case FieldDescriptor::CPPTYPE_INT64:
      return std::to_string(get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64));
    case FieldDescriptor::CPPTYPE_BOOL:
      return get(&Reflection::GetBool, &Reflection::GetRepeatedBool) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return JsonString(EnumWord(get(&Reflection::GetEnum, &Reflection::GetRepeatedEnum)->name()));
    case FieldDescriptor::CPPTYPE_STRING:
      return JsonString(get(&Reflection::GetString, &Reflection::GetRepeatedString));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return ToJson(index < 0 ? message.GetReflection()->GetMessage(message, field)
                              : message.GetReflection()->GetRepeatedMessage(message, field, index));
    default:
      throw std::logic_error("no JSON form for the type of " + field->full_name());
  }
}

std::string JsonField(const Message& message, const FieldDescriptor* field) {
  if (!field->is_repeated()) return JsonValue(message, field, -1);
  std::vector<std::string> items;
  for (int i = 0; i < message.GetReflection()->FieldSize(message, field); ++i) {
    if (!field->is_map()) {
      items.push_back(JsonValue(message, field, i));
      continue;
    }
    const Message& entry = message.GetReflection()->GetRepeatedMessage(message, field, i);
    items.push_back(JsonValue(entry, field->message_type()->map_key(), -1) + ":" +
                    JsonValue(entry, field->message_type()->map_value(), -1));
  }
  if (!field->is_map()) return fmt::format("[{}]", fmt::join(items, ","));
  std::sort(items.begin(), items.end());  // A map's own order changes from run to run.
  return fmt::format("{{{}}}", fmt::join(items, ","));
}

// Whether a list belongs to only some kinds of event or test.
bool OnlySomeHave(const FieldDescriptor* field) {
  const std::string& owner = field->containing_type()->name();
  return owner == "Event" || field->name() == "unmatched" ||
         (owner == "TestResult" && field->number() >= v1::TestResult::kIntervalsFieldNumber);
}

}  // namespace

std::string JsonString(std::string_view text) {
  std::string json = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') json += '\\';
    if (static_cast<unsigned char>(c) < ' ') {
      json += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      json += c;
    }
  }
  return json + '"';
}

std::string EnumWord(const std::string& name) { return Lower(name.substr(name.find('_') + 1)); }

std::string ToJson(const Message& message) {
  const auto* type = message.GetDescriptor();
  const auto* reflection = message.GetReflection();
  std::string json;
  for (int i = 0; i < type->field_count(); ++i) {
    const FieldDescriptor* field = type->field(i);
    const bool absent = field->is_repeated()
                            ? reflection->FieldSize(message, field) == 0 && OnlySomeHave(field)
                            : field->has_presence() && !reflection->HasField(message, field);
    if (absent) continue;
    json += fmt::format("{}\"{}\":{}", json.empty() ? "" : ",", field->name(),
                        JsonField(message, field));
  }
  return "{" + json + "}";
}

}  // namespace breakwatch
