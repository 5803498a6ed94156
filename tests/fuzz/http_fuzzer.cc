// What the daemon itself parses of HTTP: targets, headers, remote writes and the labels in names.

#include <snappy.h>

#include "daemon/messages/labels.h"
#include "daemon/web/access.h"
#include "daemon/web/remote_write.h"

namespace {

using namespace breakwatch;

class Labeller : public RowSink {
  void Take(std::size_t /*first*/, std::span<const Observation> rows) override {
    for (const Observation& row : rows) {
      v1::Event event;
      event.set_series(std::string(row.series));
      AlertLabels({}, event);
    }
  }
  void Reject(std::size_t /*row*/, const std::string& /*reason*/) override {}
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  HttpRequest request{.method = "GET", .headers = {{"host", bytes}, {"authorization", bytes}}};
  request.SetTarget(bytes);
  request.path = "/metrics";
  CheckAccess(request, {});
  CheckAccess(request, {{"token", {.read = true}}});
  LabelsIn(bytes);
  CanonicalName(std::string(bytes));
  WithoutSecrets(bytes, size % 2 == 0);

  snappy::Compress(bytes.data(), size, &request.body);
  if (Labeller sink; !UnpackWriteRequest(request, 1 << 20)) {
    MetricTypes types;
    types.Learn(request.body);
    WrittenNames names;
    for (int pass = 0; pass < 2; ++pass) ReadWriteRequest(request.body, {}, types, 0, names, sink);
  }
  return 0;
}
