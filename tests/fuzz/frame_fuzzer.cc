// Frames and requests, as protobuf and JSON, and the times in them.

#include <cstdlib>

#include "daemon/messages/frame_decoder.h"

namespace {

using namespace breakwatch;

class Counter : public RowSink {
 public:
  void Take(std::size_t first, std::span<const Observation> rows) override {
    Expect(first, rows.size());
    for (const Observation& row : rows) {
      if (row.stamp && ParseStamp(FormatStamp(*row.stamp)) != row.stamp) std::abort();
    }
  }
  void Reject(std::size_t row, const std::string& /*reason*/) override { Expect(row, 1); }

  std::size_t rows = 0;

 private:
  void Expect(std::size_t first, std::size_t count) {
    if (first != rows) std::abort();
    rows += count;
  }
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view frame(reinterpret_cast<const char*>(data), size);
  FrameDecoder decoder(16);
  if (Counter counter; !decoder.Open(frame)) decoder.Deliver(counter);
  v1::Request request;
  if (Counter counter; !decoder.OpenRequest(frame, request)) decoder.Deliver(counter);
  return 0;
}
