#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "daemon/messages/observation.h"

namespace breakwatch {

namespace v1 {
class Batch;
}

// Receives a batch's rows in order. A row that cannot be read does not stop the rest.
class RowSink {
 public:
  virtual ~RowSink() = default;
  virtual void Take(std::size_t row, const Observation& observation) = 0;
  virtual void Reject(std::size_t row, const std::string& reason) = 0;
};

inline bool IsJson(std::string_view frame) {
  return frame.starts_with('{') || frame.starts_with('[');
}

void DecodeBatch(const v1::Batch& batch, RowSink& sink);

// Reads ingest frames, protobuf or JSON, reusing its buffers from one to the next.
class FrameDecoder {
 public:
  FrameDecoder();
  ~FrameDecoder();

  // Returns why the frame as a whole cannot be read, or nothing.
  std::optional<std::string> Decode(std::string_view frame, RowSink& sink);

  // If the frame is a JSON Request to ingest, reads its rows as leniently as any others and returns
  // its id. Protobuf's own JSON reader would refuse the whole batch for one bad row.
  std::optional<std::uint64_t> DecodeJsonRequest(std::string_view frame, RowSink& sink);

 private:
  struct Buffers;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace breakwatch
