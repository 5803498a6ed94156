#include "daemon/tables/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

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

struct Libarchive {
  SharedLibrary library{"libarchive.so.13", "libarchive13"};
  BREAKWATCH_IMPORT(archive_read_new);
  BREAKWATCH_IMPORT(archive_read_free);
  BREAKWATCH_IMPORT(archive_read_support_filter_gzip);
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

[[noreturn]] void Fail(archive* reader) {
  const char* why = Library().archive_error_string(reader);
  throw std::runtime_error(fmt::format("it cannot be unpacked: {}",
                                       why == nullptr ? "it is damaged" : Escaped(Trim(why))));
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
  constexpr std::array kMagic{"PK\x03\x04"sv, "\x1F\x8B"sv, "\x28\xB5\x2F\xFD"sv};
  return std::any_of(kMagic.begin(), kMagic.end(),
                     [&](std::string_view magic) { return start.starts_with(magic); });
}

Members MembersOf(std::string_view bytes) {
  const Libarchive& lib = Library();
  const std::unique_ptr<archive, int (*)(archive*)> owner(lib.archive_read_new(),
                                                          lib.archive_read_free);
  archive* reader = owner.get();
  lib.archive_read_support_filter_gzip(reader);
  lib.archive_read_support_filter_zstd(reader);
  lib.archive_read_support_format_zip(reader);
  lib.archive_read_support_format_tar(reader);
  lib.archive_read_support_format_raw(reader);
  if (lib.archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK) Fail(reader);
  // The count includes the bytes themselves.
  if (lib.archive_filter_count(reader) > 3) {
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
