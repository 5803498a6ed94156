#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <deque>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

// State as bytes and back, bit for bit. A class lists its members once, for both directions:
//
//   template <typename Archive>
//   void Persist(Archive& archive) { archive(first_, second_); }
//
// Whole numbers are zigzag varints, floats and doubles are little-endian, and containers start
// with their length. Such a plain list is for small values that will never change, such as a
// Moment. All else is a record, whose parts are tagged (record.h).

namespace breakwatch {

static_assert(std::endian::native == std::endian::little);

class ArchiveError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <typename Items>
inline constexpr bool kStoredAsInMemory = std::is_floating_point_v<typename Items::value_type>&&
    std::contiguous_iterator<typename Items::iterator>;

class ArchiveWriter {
 public:
  static constexpr bool kReads = false;

  // Appends to `bytes`.
  explicit ArchiveWriter(std::string& bytes) : bytes_(bytes) {}

  template <typename... Fields>
  void operator()(const Fields&... fields) {
    (Put(fields), ...);
  }

  std::string& bytes() { return bytes_; }

  // Makes room for bytes that the caller fills in.
  char* Extend(std::size_t count) {
    bytes_.resize(bytes_.size() + count);
    return bytes_.data() + bytes_.size() - count;
  }

 private:
  template <typename Field>
  void Put(const Field& field) {
    if constexpr (std::is_integral_v<Field> || std::is_enum_v<Field>) {
      const auto whole = static_cast<std::int64_t>(field);
      auto rest = static_cast<std::uint64_t>(whole) << 1U ^ static_cast<std::uint64_t>(whole >> 63);
      for (; rest >= 0x80; rest >>= 7U) bytes_ += static_cast<char>(rest | 0x80U);
      bytes_ += static_cast<char>(rest);
    } else {
      // Persist serves reading too, so it cannot be const.
      const_cast<Field&>(field).Persist(*this);
    }
  }
  void Put(double value) { bytes_.append(reinterpret_cast<const char*>(&value), sizeof value); }
  void Put(float value) { bytes_.append(reinterpret_cast<const char*>(&value), sizeof value); }
  void Put(std::string_view text) {
    Put(text.size());
    bytes_ += text;
  }
  void Put(const std::string& text) { Put(std::string_view(text)); }
  template <typename Item>
  void Put(const std::optional<Item>& item) {
    Put(item.has_value());
    if (item) Put(*item);
  }
  template <typename Item, std::size_t kSize>
  void Put(const std::array<Item, kSize>& items) {
    PutEach(items);
  }
  template <typename Item>
  void Put(const std::vector<Item>& items) {
    PutAll(items);
  }
  template <typename Item>
  void Put(const std::deque<Item>& items) {
    PutAll(items);
  }
  template <typename Key, typename Item, typename Less>
  void Put(const std::map<Key, Item, Less>& items) {
    Put(items.size());
    for (const auto& [key, item] : items) (*this)(key, item);
  }
  void PutAll(const auto& items) {
    Put(items.size());
    PutEach(items);
  }
  template <typename Items>
  void PutEach(const Items& items) {
    if constexpr (kStoredAsInMemory<Items>) {
      bytes_.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof items[0]);
    } else {
      for (const auto& item : items) Put(item);
    }
  }

  std::string& bytes_;
};

template <typename... Fields>
std::string Archived(const Fields&... fields) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  archive(fields...);
  return bytes;
}

// Throws ArchiveError if the bytes run out or cannot be what is asked for. Each class checks what
// it has read, so that no index is out of range; only a checksum can show that the values are
// right.
class ArchiveReader {
 public:
  static constexpr bool kReads = true;

  // Borrows the bytes.
  explicit ArchiveReader(std::string_view bytes) : rest_(bytes) {}

  template <typename... Fields>
  void operator()(Fields&... fields) {
    (Get(fields), ...);
  }
  template <typename Field>
  Field Read() {
    Field field{};
    Get(field);
    return field;
  }
  std::string_view Take(std::size_t count) {
    Require(count <= rest_.size());
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  // A number of items that follow, each at least `size` bytes long.
  std::size_t Length(std::size_t size = 1) {
    const auto length = Read<std::size_t>();
    Require(length <= rest_.size() / size);
    return length;
  }

  std::string_view rest() const { return rest_; }
  bool done() const { return rest_.empty(); }
  static void Require(bool condition) {
    if (!condition) throw ArchiveError("the stored bytes are cut short or garbled");
  }

 private:
  template <typename Field>
  void Get(Field& field) {
    if constexpr (std::is_enum_v<Field>) {
      const std::int64_t whole = Whole();
      Require(whole >= 0 && whole < std::ssize(NamesOf(Field{})));
      field = static_cast<Field>(whole);
    } else if constexpr (std::is_integral_v<Field>) {
      field = static_cast<Field>(Whole());
    } else {
      field.Persist(*this);
    }
  }
  void Get(double& value) { std::memcpy(&value, Take(sizeof value).data(), sizeof value); }
  void Get(float& value) { std::memcpy(&value, Take(sizeof value).data(), sizeof value); }
  void Get(std::string_view& text) { text = Take(Length()); }
  void Get(std::string& text) { text = Take(Length()); }
  template <typename Item>
  void Get(std::optional<Item>& item) {
    item.reset();
    if (Read<bool>()) Get(item.emplace());
  }
  template <typename Item, std::size_t kSize>
  void Get(std::array<Item, kSize>& items) {
    GetEach(items);
  }
  template <typename Item>
  void Get(std::vector<Item>& items) {
    GetAll(items);
  }
  template <typename Item>
  void Get(std::deque<Item>& items) {
    GetAll(items);
  }
  template <typename Key, typename Item, typename Less>
  void Get(std::map<Key, Item, Less>& items) {
    items.clear();
    for (std::size_t left = Length(); left > 0; --left) Get(items[Read<Key>()]);
  }
  void GetAll(auto& items) {
    items.clear();
    items.resize(Length());
    GetEach(items);
  }
  template <typename Items>
  void GetEach(Items& items) {
    if constexpr (kStoredAsInMemory<Items>) {
      const std::string_view bytes = Take(items.size() * sizeof items[0]);
      if (!items.empty()) std::memcpy(items.data(), bytes.data(), bytes.size());
    } else {
      for (auto& item : items) Get(item);
    }
  }

  std::int64_t Whole() {
    std::uint64_t bits = 0;
    for (unsigned shift = 0;; shift += 7) {
      Require(shift < 64);
      const auto byte = static_cast<unsigned char>(Take(1).front());
      bits |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return static_cast<std::int64_t>(bits >> 1U ^ (0 - (bits & 1U)));
    }
  }

  std::string_view rest_;
};

}  // namespace breakwatch
