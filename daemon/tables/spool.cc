#include "daemon/tables/spool.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <queue>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace breakwatch::tables {
namespace {

bool Precedes(Spool::Order order, const TableValue& a, const TableValue& b) {
  if (order == Spool::Order::kAdded) return a.position < b.position;
  return std::tuple(a.frequency, a.ticks, a.position) <
         std::tuple(b.frequency, b.ticks, b.position);
}

// /var/tmp comes before /tmp, which is often memory. A read-only system has nothing but memory.
int OpenScratch() {
  for (const char* folder : {static_cast<const char*>(std::getenv("TMPDIR")), "/var/tmp", "/tmp"}) {
    if (folder == nullptr) continue;
    std::string path = std::string(folder) + "/breakwatch-XXXXXX";
    const int descriptor = mkstemp(path.data());
    if (descriptor < 0) continue;
    unlink(path.c_str());
    return descriptor;
  }
  return memfd_create("breakwatch", 0);
}

void Require(bool done) {
  if (done) return;
  throw std::runtime_error(
      fmt::format("the table cannot be put in order, since its temporary file failed: {}; name a "
                  "folder with more room in TMPDIR, or give --order keep",
                  std::strerror(errno)));
}

off_t OffsetOf(std::uint64_t value) { return static_cast<off_t>(value * sizeof(TableValue)); }

}  // namespace

void Spool::Write(std::uint64_t at, std::span<const TableValue> values) {
  if (!file_) file_ = {fdopen(OpenScratch(), "w+"), std::fclose};
  Require(file_ && fseeko(file_.get(), OffsetOf(at), SEEK_SET) == 0 &&
          std::fwrite(values.data(), sizeof(TableValue), values.size(), file_.get()) ==
              values.size() &&
          std::fflush(file_.get()) == 0);
  written_ = std::max(written_, at + values.size());
}

void Spool::Read(std::uint64_t at, std::span<TableValue> values) {
  Require(fseeko(file_.get(), OffsetOf(at), SEEK_SET) == 0 &&
          std::fread(values.data(), sizeof(TableValue), values.size(), file_.get()) ==
              values.size());
}

void Spool::Add(const TableValue& value) {
  if (memory_.size() == capacity_) {
    Write(written_, memory_);
    memory_.clear();
  }
  memory_.push_back(value);
  memory_.back().position = count_++;
}

void Spool::Visit(Order order, const std::function<void(const TableValue&)>& visit) {
  if (file_ && written_ < count_) Write(written_, memory_);
  if (std::exchange(order_, order) != order) {
    for (std::uint64_t at = 0; at < count_; at += capacity_) {
      memory_.resize(std::min<std::uint64_t>(capacity_, count_ - at));
      if (file_) Read(at, memory_);
      std::sort(memory_.begin(), memory_.end(),
                [&](const auto& a, const auto& b) { return Precedes(order, a, b); });
      if (file_) Write(at, memory_);
    }
  }
  if (file_) return Merge(visit);
  for (const TableValue& value : memory_) visit(value);
}

// The runs share the memory equally.
void Spool::Merge(const std::function<void(const TableValue&)>& visit) {
  struct Run {
    std::uint64_t next;
    std::uint64_t end;
    std::span<TableValue> room;
    std::span<TableValue> unread;
  };
  std::vector<Run> runs((count_ + capacity_ - 1) / capacity_);
  const std::size_t share = std::max<std::size_t>(capacity_ / runs.size(), 1);
  memory_.resize(share * runs.size());
  const auto later = [&](const Run* a, const Run* b) {
    return Precedes(order_, b->unread[0], a->unread[0]);
  };
  std::priority_queue<Run*, std::vector<Run*>, decltype(later)> heads(later);
  const auto enter = [&](Run& run) {
    if (run.unread.empty()) {
      if (run.next == run.end) return;
      run.unread = run.room.first(std::min<std::uint64_t>(share, run.end - run.next));
      Read(run.next, run.unread);
      run.next += run.unread.size();
    }
    heads.push(&run);
  };
  for (std::size_t i = 0; i < runs.size(); ++i) {
    runs[i] = {i * capacity_, std::min<std::uint64_t>((i + 1) * capacity_, count_),
               std::span(memory_).subspan(i * share, share)};
    enter(runs[i]);
  }
  while (!heads.empty()) {
    Run& run = *heads.top();
    heads.pop();
    do {
      visit(run.unread[0]);
      run.unread = run.unread.subspan(1);
    } while (!run.unread.empty() && (heads.empty() || later(heads.top(), &run)));
    enter(run);
  }
}

}  // namespace breakwatch::tables
