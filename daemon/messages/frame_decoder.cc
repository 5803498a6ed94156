#include "daemon/messages/frame_decoder.h"

#include <google/protobuf/stubs/logging.h>
#include <google/protobuf/util/json_util.h>

#include "base/text.h"
#include "daemon/messages/protobuf_rows.h"
#include "daemon/messages/wire_reader.h"

namespace breakwatch {
namespace {

using Problem = std::optional<std::string>;

// Only rows can make a request long, and protobuf's own readers must not be given those.
constexpr std::size_t kLongestOtherRequest = 1 << 16;

}  // namespace

Problem FrameDecoder::Open(std::string_view frame) {
  if (!IsJson(frame)) return CheckBatch(protobuf_.emplace(frame));
  protobuf_.reset();
  const Problem problem = json_.Parse(frame, json_depth_);
  return problem ? problem : json_.Check();
}

Problem FrameDecoder::OpenRequest(std::string_view frame, v1::Request& request) {
  // Protobuf would write its own complaints about a stranger's bytes to standard error.
  const google::protobuf::LogSilencer silencer;
  protobuf_ = "";
  Problem problem =
      IsJson(frame) ? OpenJsonRequest(frame, request) : OpenProtobufRequest(frame, request);
  if (problem || request.body_case() != v1::Request::BODY_NOT_SET) return problem;
  return "the request has none of ingest, status, events, settle, reset, forget, list, view, "
         "group, incidents or accept";
}

Problem FrameDecoder::OpenJsonRequest(std::string_view frame, v1::Request& request) {
  if (Problem problem = json_.Parse(frame, json_depth_)) return problem;
  if (json_.TakeIngestRequest(request)) {
    protobuf_.reset();
    return json_.Check();
  }
  if (frame.size() > kLongestOtherRequest) return "the JSON is too long for a Request without rows";
  v1::Request parsed;
  const auto status = google::protobuf::util::JsonStringToMessage(std::string(frame), &parsed);
  if (!status.ok()) return "the JSON is not a Request: " + Quoted(status.message().as_string());
  if (parsed.ingest().ByteSizeLong() > 0) return "ingest needs an array of observations or columns";
  request = std::move(parsed);
  return std::nullopt;
}

Problem FrameDecoder::OpenProtobufRequest(std::string_view frame, v1::Request& request) {
  constexpr auto kIngest = WireReader::Tag(v1::Request::kIngestFieldNumber, WireReader::kBytes);
  std::string rest;  // The request without its rows.
  bool rows = false;
  WireReader field(frame);
  for (const char* start = frame.data(); field.Next(); start = field.end()) {
    if (field.tag() == kIngest && !std::exchange(rows, true)) {
      protobuf_ = field.bytes();
      rest += {static_cast<char>(kIngest), '\0'};
    } else {
      rest.append(start, field.end());
    }
  }
  if (field.broken() || rest.size() > kLongestOtherRequest || !request.ParseFromString(rest) ||
      request.ingest().ByteSizeLong() > 0) {
    return "the frame is neither a protobuf Request nor JSON: " + Quoted(frame);
  }
  return CheckBatch(protobuf_.value_or(""));
}

void FrameDecoder::Deliver(RowSink& sink) {
  RowWriter rows(sink, buffer_);
  protobuf_ ? ReadBatch(*protobuf_, rows) : json_.Read(rows);
  rows.Finish();
}

}  // namespace breakwatch
