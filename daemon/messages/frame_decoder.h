#pragma once

#include "daemon/messages/json_rows.h"

namespace breakwatch {

inline bool IsJson(std::string_view frame) {
  return frame.starts_with('{') || frame.starts_with('[');
}

// Reads frames, protobuf or JSON, reusing its buffers from one to the next.
class FrameDecoder {
 public:
  explicit FrameDecoder(int json_depth) : json_depth_(json_depth) {}
  void set_json_depth(int depth) { json_depth_ = depth; }

  // Both return why the frame as a whole cannot be read, or nothing. The first takes observations.
  // The second takes a Request, and leaves any rows in it for Deliver.
  std::optional<std::string> Open(std::string_view frame);
  std::optional<std::string> OpenRequest(std::string_view frame, v1::Request& request);

  // The rows of the frame that was opened last, which must still exist.
  void Deliver(RowSink& sink);

 private:
  std::optional<std::string> OpenJsonRequest(std::string_view frame, v1::Request& request);
  std::optional<std::string> OpenProtobufRequest(std::string_view frame, v1::Request& request);

  int json_depth_;
  JsonRows json_;
  std::optional<std::string_view> protobuf_;  // Nothing if the frame is JSON.
  std::vector<Observation> buffer_;
};

}  // namespace breakwatch
