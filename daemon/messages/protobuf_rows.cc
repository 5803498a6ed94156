#include "daemon/messages/protobuf_rows.h"

#include <fmt/format.h>

#include "base/text.h"
#include "daemon/messages/wire_reader.h"

namespace breakwatch {
namespace {

using Wire = WireReader;

// The fields of observation.proto.
constexpr auto kObservations = Wire::Tag(1, Wire::kBytes);
constexpr auto kColumns = Wire::Tag(2, Wire::kBytes);
constexpr auto kSeries = Wire::Tag(1, Wire::kBytes);
constexpr auto kValue = Wire::Tag(2, Wire::kFixed64);
constexpr auto kPackedValues = Wire::Tag(2, Wire::kBytes);
constexpr auto kMicros = Wire::Tag(3, Wire::kVarint);
constexpr auto kPackedMicros = Wire::Tag(3, Wire::kBytes);
constexpr auto kTime = Wire::Tag(4, Wire::kBytes);

// Rows mostly have a short name, a value and the same stamp as the row before, in that order.
class Shortcut {
 public:
  // Reads the row if it is such a one.
  bool Read(std::string_view message, Observation& row) const {
    const std::size_t head = HeadSize(message);
    if (head == 0 || message.substr(head) != tail_) return false;
    row.series = message.substr(2, head - kBytesBesideName);
    row.value = Wire::RealAt(message.data() + head - sizeof(double));
    row.stamp = stamp_;
    return true;
  }

  // `message` must have three fields, one of them the stamp.
  void Learn(std::string_view message, const std::optional<Stamp>& stamp) {
    if (const std::size_t head = HeadSize(message); head > 0) {
      tail_ = message.substr(head);
      stamp_ = stamp;
    }
  }

 private:
  static constexpr std::size_t kBytesBesideName = 3 + sizeof(double);

  // Of the name and the value; 0 if the message does not start so.
  static std::size_t HeadSize(std::string_view message) {
    if (message.size() < kBytesBesideName || message[0] != static_cast<char>(kSeries)) return 0;
    const std::size_t name = static_cast<unsigned char>(message[1]);
    const bool usual = name < 0x80 && message.size() >= name + kBytesBesideName &&
                       message[2 + name] == static_cast<char>(kValue);
    return usual ? name + kBytesBesideName : 0;
  }

  std::string_view tail_;
  std::optional<Stamp> stamp_;
};

void ReadObservation(std::string_view message, Shortcut& shortcut, RowWriter& rows) {
  Observation& row = rows.Add();
  if (shortcut.Read(message, row)) return;
  int fields = 0;
  std::uint64_t stamp_tag = 0;
  std::int64_t micros = 0;
  std::string_view time;
  Wire field(message);
  for (; field.Next(); ++fields) {
    if (field.tag() == kSeries) {
      row.series = field.bytes();
    } else if (field.tag() == kValue) {
      row.value = field.real();
    } else if (field.tag() == kMicros) {
      stamp_tag = kMicros;
      micros = field.zigzag();
    } else if (field.tag() == kTime) {
      stamp_tag = kTime;
      time = field.bytes();
    }
  }
  if (stamp_tag != 0) row.stamp = stamp_tag == kMicros ? StampOfMicros(micros) : ParseStamp(time);
  if (field.broken()) {
    rows.Reject("it is not a protobuf Observation");
  } else if (stamp_tag != 0 && !row.stamp) {
    rows.Reject(stamp_tag == kMicros ? BadMicros(micros) : BadTime(time));
  } else if (stamp_tag != 0 && fields == 3) {
    shortcut.Learn(message, row.stamp);
  }
}

std::optional<std::string> CheckColumns(std::string_view message) {
  std::size_t series = 0;
  std::size_t bytes = 0;
  std::size_t micros = 0;
  std::size_t times = 0;
  bool broken = false;
  Wire field(message);
  while (field.Next()) {
    const std::uint64_t tag = field.tag();
    series += tag == kSeries ? 1 : 0;
    micros += tag == kMicros ? 1 : 0;
    times += tag == kTime ? 1 : 0;
    if (tag == kValue || tag == kPackedValues) {
      bytes += field.bytes().size();
      broken = broken || bytes % sizeof(double) != 0;
    } else if (tag == kPackedMicros) {
      Wire packed(field.bytes());
      while (packed.NextPacked()) ++micros;
      broken = broken || packed.broken();
    }
  }
  const std::size_t values = bytes / sizeof(double);
  if (broken || field.broken()) return "an entry of columns is not a protobuf Columns";
  if (micros > 0 && times > 0) return "an entry of columns has both unix_micros and times";
  return CheckBlockSize(series, micros + times, values);
}

// The stamps of a Columns, one after another, whether or not they are packed.
class StampReader {
 public:
  explicit StampReader(std::string_view message) : field_(message) {}

  // Sets the next stamp, if there are any, and returns what is wrong with it.
  std::optional<std::string> Next(std::optional<Stamp>& stamp) {
    while (!packed_.NextPacked()) {
      if (!field_.Next()) return std::nullopt;
      if (field_.tag() == kMicros) return SetMicros(field_.zigzag(), stamp);
      if (field_.tag() == kPackedMicros) packed_ = Wire(field_.bytes());
      if (field_.tag() != kTime) continue;
      stamp = ParseStamp(field_.bytes());
      return stamp ? std::nullopt : std::optional(BadTime(field_.bytes()));
    }
    return SetMicros(packed_.zigzag(), stamp);
  }

 private:
  static std::optional<std::string> SetMicros(std::int64_t micros, std::optional<Stamp>& stamp) {
    stamp = StampOfMicros(micros);
    return stamp ? std::nullopt : std::optional(BadMicros(micros));
  }

  Wire field_;
  Wire packed_{{}};
};

void ReadColumns(std::string_view message, RowWriter& rows) {
  std::vector<std::string_view> names;
  for (Wire field(message); field.Next();) {
    if (field.tag() == kSeries) names.push_back(field.bytes());
  }
  StampReader stamps(message);
  std::optional<Stamp> stamp;
  std::optional<std::string> problem;
  std::size_t column = 0;
  for (Wire field(message); field.Next();) {
    if (field.tag() != kValue && field.tag() != kPackedValues) continue;
    for (std::size_t at = 0; at < field.bytes().size(); at += sizeof(double)) {
      if (column == 0) problem = stamps.Next(stamp);
      rows.Add() = {names[column], Wire::RealAt(field.bytes().data() + at), stamp};
      if (problem) rows.Reject(*problem);
      if (++column == names.size()) column = 0;
    }
  }
}

}  // namespace

std::optional<std::string> CheckBatch(std::string_view batch) {
  bool known = batch.empty();  // Stray bytes often parse, as nothing but unknown fields.
  std::optional<std::string> problem;
  Wire field(batch);
  while (field.Next()) {
    known = known || field.tag() == kObservations || field.tag() == kColumns;
    if (field.tag() == kColumns && !problem) problem = CheckColumns(field.bytes());
  }
  if (known && !field.broken()) return problem;
  return "it is neither a protobuf Batch nor JSON starting with { or [: " + Quoted(batch);
}

bool IsSingleRow(std::string_view batch) {
  Wire field(batch);
  return field.Next() && field.tag() == kObservations && field.end() == batch.data() + batch.size();
}

void ReadBatch(std::string_view batch, RowWriter& rows) {
  Shortcut shortcut;
  bool columns = false;
  for (Wire field(batch); field.Next();) {
    if (field.tag() == kObservations) ReadObservation(field.bytes(), shortcut, rows);
    columns = columns || field.tag() == kColumns;
  }
  for (Wire field(batch); columns && field.Next();) {
    if (field.tag() == kColumns) ReadColumns(field.bytes(), rows);
  }
}

}  // namespace breakwatch
