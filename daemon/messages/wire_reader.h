#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>

namespace breakwatch {

// Steps through the fields of a protobuf message where it lies. Generated code would copy every
// name, refuse a whole batch for one name that is not UTF-8, and turn two bytes of input into
// dozens of bytes of memory.
class WireReader {
 public:
  enum Type : std::uint8_t { kVarint = 0, kFixed64 = 1, kBytes = 2, kFixed32 = 5 };
  static constexpr std::uint64_t Tag(std::uint64_t field, Type type) { return field << 3U | type; }

  explicit WireReader(std::string_view message)
      : next_(message.data()), end_(message.data() + message.size()) {}

  // Moves to the next field. Returns false at the end, or at a fault, which `broken` then tells.
  [[gnu::always_inline]] bool Next() {
    if (next_ == end_ || !ReadVarint(tag_)) return false;
    if (tag_ < Tag(1, kVarint)) return Break();
    switch (tag_ & 7U) {
      case kVarint:
        return ReadVarint(number_);
      case kFixed64:
        return ReadBytes(sizeof(double));
      case kBytes:
        return ReadVarint(number_) && ReadBytes(number_);
      case kFixed32:
        return ReadBytes(sizeof(float));
      default:
        return Break();
    }
  }

  // The same through the contents of a packed field of varints.
  bool NextPacked() { return next_ != end_ && ReadVarint(number_); }

  bool broken() const { return broken_; }
  const char* end() const { return next_; }  // Of this field.
  std::uint64_t tag() const { return tag_; }
  std::uint64_t number() const { return number_; }
  std::int64_t zigzag() const {
    return static_cast<std::int64_t>(number_ >> 1U ^ (0 - (number_ & 1U)));
  }
  std::string_view bytes() const { return bytes_; }
  double real() const { return RealAt(bytes_.data()); }

  static double RealAt(const char* bytes) {
    double value = 0;
    std::memcpy(&value, bytes, sizeof value);
    return value;
  }

 private:
  bool Break() {
    broken_ = true;
    next_ = end_;
    return false;
  }
  [[gnu::always_inline]] bool ReadVarint(std::uint64_t& number) {
    if (next_ != end_ && static_cast<unsigned char>(*next_) < 0x80) {
      number = static_cast<unsigned char>(*next_++);
      return true;
    }
    std::uint64_t sum = 0;
    for (unsigned shift = 0; shift < 64 && next_ != end_; shift += 7) {
      const auto byte = static_cast<unsigned char>(*next_++);
      sum |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) {
        number = sum;
        return true;
      }
    }
    return Break();
  }
  bool ReadBytes(std::uint64_t count) {
    if (count > static_cast<std::uint64_t>(end_ - next_)) return Break();
    bytes_ = {next_, count};
    next_ += count;
    return true;
  }

  const char* next_;
  const char* end_;
  std::uint64_t tag_ = 0;
  std::uint64_t number_ = 0;
  std::string_view bytes_;
  bool broken_ = false;
};

}  // namespace breakwatch
