#pragma once

#include <optional>
#include <string>

#include "daemon/messages/row_sink.h"

namespace breakwatch {

// Why the bytes are no protobuf Batch, or nothing. A fault within one row does not count.
std::optional<std::string> CheckBatch(std::string_view batch);

// Whether the bytes are a Batch of one observation and nothing else.
bool IsSingleRow(std::string_view batch);

// The batch must have passed that check.
void ReadBatch(std::string_view batch, RowWriter& rows);

}  // namespace breakwatch
