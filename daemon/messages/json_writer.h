#pragma once

#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace breakwatch {

// One line of JSON. Unlike protobuf's own mapping it keeps snake_case names, prints zeros, leaves
// 64-bit numbers unquoted, and spells enumerations in lower case without their prefix. Optional
// fields that are unset are left out, and so are the empty lists that only some events or tests
// have. A number that is not finite is null.
std::string ToJson(const google::protobuf::Message& message);

// In quotes, and escaped.
std::string JsonString(std::string_view text);

// "VERDICT_SEGMENTED_TREND" as "segmented_trend".
std::string EnumWord(const std::string& name);

}  // namespace breakwatch
