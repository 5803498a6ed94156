#pragma once

#include <cassert>
#include <cmath>
#include <optional>
#include <string_view>

#include "detectors/core/archive.h"

// State whose parts are tagged, so that parts can come and go from one release to the next:
//
//   template <typename Archive>
//   void Persist(Archive& archive) { Record(archive)(1, first_)(2, second_); }
//
// A reader skips a tag that it does not know, and leaves a part that is missing as it was. A tag
// never changes its meaning, and is not used again once it is dropped.
//
// A record is the number of its parts, and then each part's tag, length and bytes.

namespace breakwatch {

// The format of all stored state. docs/storage.md specifies it.
inline constexpr int kStateFormat = 2;

class RecordWriter {
 public:
  explicit RecordWriter(ArchiveWriter& archive)
      : archive_(archive), count_at_(archive.bytes().size()) {
    archive_(0);
  }

  template <typename Part>
  RecordWriter& operator()(int tag, const Part& part) {
    return With(tag, [&](ArchiveWriter& archive) { archive(part); });
  }

  // For a part that `write` puts into the archive.
  template <typename Write>
  RecordWriter& With(int tag, Write write) {
    std::string& bytes = archive_.bytes();
    assert(bytes[count_at_] < 2 * kMostParts);
    bytes[count_at_] += 2;  // One more, as a zigzag varint.
    archive_(tag);
    // Most parts are so short that their length takes one byte.
    bytes += '\0';
    const std::size_t start = bytes.size();
    write(archive_);
    if (const std::size_t length = bytes.size() - start; length < 64) {
      bytes[start - 1] = static_cast<char>(2 * length);
    } else {
      bytes.replace(start - 1, 1, Archived(length));
    }
    return *this;
  }

 private:
  static constexpr int kMostParts = 63;  // Their number takes one byte.

  ArchiveWriter& archive_;
  std::size_t count_at_;
};

// All methods throw ArchiveError.
class RecordReader {
 public:
  // Takes the whole record from the archive, and borrows its bytes.
  explicit RecordReader(ArchiveReader& archive)
      : count_(archive.Length(2)), parts_(archive), next_(archive) {
    for (std::size_t i = 0; i < count_; ++i) {
      archive.Read<int>();
      archive.Read<std::string_view>();
    }
  }

  template <typename Part>
  RecordReader& operator()(int tag, Part& part) {
    return With(tag, [&](ArchiveReader& archive) { archive(part); });
  }

  // Calls `read` with the part's bytes, if the part is there. It must take them all.
  template <typename Read>
  RecordReader& With(int tag, Read read) {
    if (const std::optional<std::string_view> bytes = Find(tag)) {
      ArchiveReader archive(*bytes);
      read(archive);
      ArchiveReader::Require(archive.done());
    }
    return *this;
  }

  // Parts are mostly asked for in their order, so each search goes on from the last.
  std::optional<std::string_view> Find(int tag) const {
    for (std::size_t i = 0; i < count_; ++i) {
      if (passed_++ == count_) {
        next_ = parts_;
        passed_ = 1;
      }
      const bool found = next_.Read<int>() == tag;
      if (const auto bytes = next_.Read<std::string_view>(); found) return bytes;
    }
    return std::nullopt;
  }

 private:
  std::size_t count_;
  ArchiveReader parts_;
  mutable ArchiveReader next_;
  mutable std::size_t passed_ = 0;
};

inline RecordWriter Record(ArchiveWriter& archive) { return RecordWriter(archive); }
inline RecordReader Record(ArchiveReader& archive) { return RecordReader(archive); }

// For the checks that follow reading. NaN is within no range.
inline bool Within(double value, double least, double most) {
  return value >= least && value <= most;
}
template <typename... Numbers>
bool AllFinite(Numbers... numbers) {
  return (std::isfinite(numbers) && ...);
}

// No series gets so far, and the sum of two such indices, or times in steps, cannot overflow.
inline constexpr double kLargestIndex = 1e18;
inline bool IsIndex(std::int64_t index) {
  return Within(static_cast<double>(index), 0, kLargestIndex);
}

// What starts a stored monitor or series. Format 1 had no version, and cannot start like this: the
// bytes are neither a number that it allows nor a varint.
inline constexpr std::string_view kVersionMark = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff";

inline void WriteVersion(ArchiveWriter& archive, int format = kStateFormat) {
  archive.bytes() += kVersionMark;
  archive(format);
}

// Takes nothing from an archive of format 1. Throws ArchiveError for a newer format than this.
inline int ReadVersion(ArchiveReader& archive) {
  if (!archive.rest().starts_with(kVersionMark)) return 1;
  archive.Take(kVersionMark.size());
  const auto format = archive.Read<int>();
  ArchiveReader::Require(format > 1);
  if (format <= kStateFormat) return format;
  throw ArchiveError("the state has format " + std::to_string(format) +
                     ", from a newer breakwatch; this one reads up to " +
                     std::to_string(kStateFormat));
}

}  // namespace breakwatch
