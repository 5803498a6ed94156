#pragma once

#include <functional>

#include "daemon/backend/service.h"

namespace breakwatch {

struct EarlierEvents {
  std::uint64_t since = 0;  // Their seqs lie between these two, ends excluded.
  std::uint64_t before = 0;
  std::size_t limit = 0;
  std::function<bool(const v1::Event&)> wanted;
};

// Answers with a page of the latest wanted events, oldest first. It reads a bounded part of the
// log, so a page can be short, or empty, and still have a `next_before`.
void FindEarlierEvents(Service& service, EarlierEvents query,
                       std::function<void(const v1::Reply&)> answer);

}  // namespace breakwatch
