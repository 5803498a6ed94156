#include "daemon/engine/journal.h"

#include <cstring>

namespace breakwatch {
namespace {

// An entry's first byte. Below kUnstamped it is an observation's calendar.
constexpr std::uint8_t kUnstamped = 5;
constexpr std::uint8_t kCreation = 8;
constexpr std::uint8_t kFirstCommand = 16;
constexpr std::uint8_t kScraped =
    64;  // Added to an observation's, whose mark and scraper then follow its value.
constexpr std::uint8_t kLearnt = 128;  // Added likewise, if it is history.

constexpr std::size_t kLongestVarint = 10;

// As ArchiveWriter would write it, without a check for room at every byte.
char* PutWhole(char* out, std::uint64_t difference) {
  std::uint64_t rest = difference << 1U ^ (0 - (difference >> 63U));
  for (; rest >= 0x80; rest >>= 7U) *out++ = static_cast<char>(rest | 0x80U);
  *out++ = static_cast<char>(rest);
  return out;
}

}  // namespace

// Starts an entry that has `room` bytes more at most.
char* JournalWriter::Begin(std::uint8_t tag, SeriesId series, std::size_t room) {
  const std::size_t needed = used_ + 1 + kLongestVarint + room;
  if (needed > buffer_.size()) buffer_.resize(2 * needed);
  char* out = buffer_.data() + used_;
  *out++ = static_cast<char>(tag);
  ++position_;
  return PutWhole(out, series - std::exchange(series_, series));
}

void JournalWriter::Add(SeriesId series, const Observation& observation) {
  const std::optional<Stamp>& stamp = observation.stamp;
  std::uint8_t kind = stamp ? static_cast<std::uint8_t>(stamp->calendar) : kUnstamped;
  if (observation.learn) kind += kLearnt;
  char* out = Begin(observation.scraper != 0 ? kind + kScraped : kind, series,
                    2 * kLongestVarint + sizeof(double));
  if (stamp) out = PutWhole(out, stamp->ticks - std::exchange(ticks_, stamp->ticks));
  const double value = observation.value.value_or(NAN);
  std::memcpy(out, &value, sizeof value);
  out += sizeof value;
  if (observation.scraper != 0)
    out = PutWhole(out, static_cast<std::uint64_t>(observation.mark) << 32U | observation.scraper);
  used_ = out - buffer_.data();
}

void JournalWriter::Add(SeriesId series, JournalEntry::Creation creation) {
  const std::string_view name = creation.name;
  char* out = PutWhole(Begin(kCreation, series, kLongestVarint + name.size()), name.size());
  used_ = std::copy(name.begin(), name.end(), out) - buffer_.data();
}

void JournalWriter::Add(SeriesId series, Command command) {
  const char* end = Begin(kFirstCommand + static_cast<std::uint8_t>(command), series, 0);
  used_ = end - buffer_.data();
}

JournalPage JournalWriter::TakePage() {
  series_ = 0;
  ticks_ = 0;
  return {std::exchange(first_, position_), position_, buffer_.substr(0, std::exchange(used_, 0))};
}

JournalEntry JournalReader::Next() {
  auto tag = static_cast<std::uint8_t>(archive_.Take(1).front());
  const bool learn = tag >= kLearnt;
  if (learn) tag -= kLearnt;
  const bool scraped = tag >= kScraped && tag <= kScraped + kUnstamped;
  if (scraped) tag -= kScraped;
  series_ += archive_.Read<std::uint64_t>();
  if (tag == kCreation) return {series_, JournalEntry::Creation{archive_.Read<std::string_view>()}};
  if (tag > kUnstamped) {
    ArchiveReader::Require(tag >= kFirstCommand &&
                           tag - kFirstCommand < std::ssize(NamesOf(Command{})));
    return {series_, static_cast<Command>(tag - kFirstCommand)};
  }
  Observation observation{.learn = learn};
  if (tag != kUnstamped) {
    ticks_ += archive_.Read<std::uint64_t>();
    observation.stamp = Stamp{static_cast<Calendar>(tag), static_cast<std::int64_t>(ticks_)};
  }
  observation.value = archive_.Read<double>();
  const auto both = scraped ? archive_.Read<std::uint64_t>() : 0;
  ArchiveReader::Require(both >> 32U <= static_cast<std::uint64_t>(Mark::kEnd));
  observation.scraper = static_cast<std::uint32_t>(both);
  observation.mark = static_cast<Mark>(both >> 32U);
  return {series_, observation};
}

}  // namespace breakwatch
