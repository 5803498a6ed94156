#pragma once

#include <memory>
#include <optional>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "daemon/messages/row_sink.h"

namespace breakwatch {

// Reads observations from JSON, more leniently than protobuf's own reader, which would refuse a
// whole batch for one bad row.
class JsonRows {
 public:
  JsonRows();
  ~JsonRows();

  // Returns why the text cannot be read at all, or nothing.
  std::optional<std::string> Parse(std::string_view text, int deepest);

  // If the text is a Request to ingest, sets all of `request` but its rows, and returns true.
  bool TakeIngestRequest(v1::Request& request);

  // Why the text is no observation, array of them or Batch; or nothing, and then it can be read.
  std::optional<std::string> Check() const;
  void Read(RowWriter& rows) const;

 private:
  struct Document;
  std::unique_ptr<Document> document_;
};

}  // namespace breakwatch
