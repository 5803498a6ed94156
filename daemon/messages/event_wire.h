#pragma once

#include <string>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"

namespace breakwatch {

// KIND/SERIES/. A slash or percent sign in the name is percent-encoded, so that no series' topic
// starts with another's.
std::string TopicOf(const v1::Event& event);

std::string Encode(const google::protobuf::Message& message, Encoding encoding);

// One line for a person.
std::string ReadableLine(const v1::Event& event);

}  // namespace breakwatch
