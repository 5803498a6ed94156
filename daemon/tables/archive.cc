#include "daemon/tables/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

#include "base/text.h"
#include "daemon/runtime/shared_library.h"

namespace breakwatch::tables {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kMostMembers = 10'000;
constexpr int kMostCompressions = 2;  // A web server may compress a file that is compressed.
constexpr std::string_view kGzipMagic = "\x1F\x8B";

struct Libarchive {
  SharedLibrary library{"libarchive.so.13", "libarchive13"};
  BREAKWATCH_IMPORT(archive_read_new);
  BREAKWATCH_IMPORT(archive_read_free);
  BREAKWATCH_IMPORT(archive_read_support_filter_zstd);
  BREAKWATCH_IMPORT(archive_read_support_format_raw);
  BREAKWATCH_IMPORT(archive_read_support_format_tar);
  BREAKWATCH_IMPORT(archive_read_support_format_zip);
  BREAKWATCH_IMPORT(archive_read_open_memory);
  BREAKWATCH_IMPORT(archive_read_next_header);
  BREAKWATCH_IMPORT(archive_read_data);
  BREAKWATCH_IMPORT(archive_filter_count);
  BREAKWATCH_IMPORT(archive_format);
  BREAKWATCH_IMPORT(archive_error_string);
  BREAKWATCH_IMPORT(archive_entry_pathname);
  BREAKWATCH_IMPORT(archive_entry_size);
};

const Libarchive& Library() {
  static const Libarchive loaded;
  return loaded;
}

[[noreturn]] void Fail(const char* why) {
  throw std::runtime_error(fmt::format("it cannot be unpacked: {}",
                                       why == nullptr ? "it is damaged" : Escaped(Trim(why))));
}

[[noreturn]] void Fail(archive* reader) { Fail(Library().archive_error_string(reader)); }

// libarchive does not compare gzip's checksum, so a damaged file would give wrong numbers.
std::string Gunzip(std::string_view bytes) {
  constexpr int kWithGzipHeader = 16 + MAX_WBITS;
  z_stream stream{.next_in = reinterpret_cast<const Bytef*>(bytes.data()),
                  .avail_in = static_cast<uInt>(bytes.size())};
  if (inflateInit2(&stream, kWithGzipHeader) != Z_OK) Fail(stream.msg);
  const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, inflateEnd);
  std::string content;
  std::array<char, 1 << 16> block;
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
      Fail(status == Z_BUF_ERROR ? "it is cut short" : stream.msg);
    const std::size_t count = block.size() - stream.avail_out;
    RequireUnpackable(content.size() + count);
    content.append(block.data(), count);
    if (status == Z_OK) continue;
    // Files may be joined end to end, and tapes pad them with zeros.
    if (bytes.find_first_not_of('\0', bytes.size() - stream.avail_in) == std::string_view::npos)
      return content;
    inflateReset(&stream);
  }
}

// `used` is what the members before it took.
std::string ReadMember(archive* reader, std::size_t used) {
  std::string content;
  std::array<char, 1 << 16> block;
  while (true) {
    const la_ssize_t count = Library().archive_read_data(reader, block.data(), block.size());
    if (count < 0) Fail(reader);
    if (count == 0) return content;
    RequireUnpackable(used + content.size() + count);
    content.append(block.data(), count);
  }
}

}  // namespace

void RequireUnpackable(std::size_t size) {
  if (size <= kLargestUnpacked) return;
  throw std::runtime_error(
      fmt::format("it unpacks to more than {} MiB; unpack it yourself, or save it as CSV",
                  kLargestUnpacked >> 20));
}

bool IsPacked(std::string_view start) {
  constexpr std::array kMagic{"PK\x03\x04"sv, kGzipMagic, "\x28\xB5\x2F\xFD"sv};
  return std::any_of(kMagic.begin(), kMagic.end(),
                     [&](std::string_view magic) { return start.starts_with(magic); });
}

Members MembersOf(std::string_view bytes) {
  std::string inflated;
  int compressions = 0;
  for (; compressions <= kMostCompressions && bytes.starts_with(kGzipMagic); ++compressions) {
    inflated = Gunzip(bytes);
    bytes = inflated;
  }
  if (bytes.empty()) throw std::runtime_error("there is nothing in it");
  const Libarchive& lib = Library();
  const std::unique_ptr<archive, int (*)(archive*)> owner(lib.archive_read_new(),
                                                          lib.archive_read_free);
  archive* reader = owner.get();
  lib.archive_read_support_filter_zstd(reader);
  lib.archive_read_support_format_zip(reader);
  lib.archive_read_support_format_tar(reader);
  lib.archive_read_support_format_raw(reader);
  if (lib.archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK) Fail(reader);
  // The count includes the bytes themselves.
  if (compressions + lib.archive_filter_count(reader) - 1 > kMostCompressions) {
    throw std::runtime_error("it is compressed more than twice; unpack it yourself");
  }
  Members members;
  std::size_t used = 0;
  for (std::size_t count = 0; count <= kMostMembers; ++count) {
    archive_entry* entry = nullptr;
    const int status = lib.archive_read_next_header(reader, &entry);
    if (status == ARCHIVE_EOF) return members;
    if (status < ARCHIVE_WARN) Fail(reader);
    RequireUnpackable(used + std::max<la_int64_t>(lib.archive_entry_size(entry), 0));
    // There is none if the locale cannot spell it.
    const char* spelled = lib.archive_entry_pathname(entry);
    std::string path = spelled == nullptr ? fmt::format("file {}", count + 1) : spelled;
    if (lib.archive_format(reader) == ARCHIVE_FORMAT_RAW) path.clear();
    std::string content = ReadMember(reader, used);
    used += content.size();
    members[path] = std::move(content);
  }
  throw std::runtime_error(fmt::format("it holds more than {} files", kMostMembers));
}

}  // namespace breakwatch::tables
