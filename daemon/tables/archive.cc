#include "daemon/tables/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <optional>
#include <stdexcept>

#include "base/text.h"
#include "daemon/runtime/shared_library.h"

namespace breakwatch::tables {
namespace {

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
  BREAKWATCH_IMPORT(archive_entry_size_is_set);
};

const Libarchive& Library() {
  static const Libarchive loaded;
  return loaded;
}

[[noreturn]] void Fail(const char* why) {
  throw std::runtime_error(fmt::format("it cannot be unpacked: {}",
                                       why == nullptr ? "it is damaged" : Escaped(Trim(why))));
}

// Zstandard may begin with a frame that is to be skipped (RFC 8878, section 3.1.2).
bool IsZstd(std::string_view start) {
  return start.starts_with("\x28\xB5\x2F\xFD") ||
         (start.size() > 3 && (start[0] & 0xF0) == 0x50 && start.substr(1, 3) == "\x2A\x4D\x18");
}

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

// Goes through the files of an archive once.
class Reader {
 public:
  // With `whole`, it only takes off a Zstandard compression.
  Reader(std::shared_ptr<const std::string> bytes, bool whole) : bytes_(std::move(bytes)) {
    archive* reader = reader_.get();
    if (whole) {
      lib_.archive_read_support_filter_zstd(reader);
    } else {
      lib_.archive_read_support_format_zip(reader);
      lib_.archive_read_support_format_tar(reader);
    }
    lib_.archive_read_support_format_raw(reader);
    Require(lib_.archive_read_open_memory(reader, bytes_->data(), bytes_->size()) == ARCHIVE_OK);
  }

  // Moves on to the next file that is not empty, and returns its path.
  std::optional<std::string> Next() {
    // libarchive spells names as the thread's locale does, and gives none where that cannot.
    static const auto utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const std::unique_ptr<std::remove_pointer_t<locale_t>, locale_t (*)(locale_t)> restore(
        uselocale(utf8), uselocale);
    while (++count_ <= kMostMembers) {
      archive_entry* entry = nullptr;
      const int status = lib_.archive_read_next_header(reader_.get(), &entry);
      if (status == ARCHIVE_EOF) return std::nullopt;
      Require(status >= ARCHIVE_WARN);
      if (lib_.archive_format(reader_.get()) == ARCHIVE_FORMAT_RAW) return "";
      const std::size_t size = std::max<la_int64_t>(lib_.archive_entry_size(entry), 0);
      RequireUnpackable(declared_ += size, kLargestStreamed);
      const char* path = lib_.archive_entry_pathname(entry);
      if (size > 0 || lib_.archive_entry_size_is_set(entry) == 0)
        return path == nullptr ? fmt::format("file {}", count_) : path;
    }
    throw std::runtime_error(fmt::format("it holds more than {} files", kMostMembers));
  }

  std::string_view Read() {
    const la_ssize_t count = lib_.archive_read_data(reader_.get(), block_.data(), block_.size());
    Require(count >= 0);
    RequireUnpackable(read_ += count, kLargestStreamed);
    return {block_.data(), static_cast<std::size_t>(count)};
  }

  // The count of filters includes the bytes themselves.
  int compressions() const { return lib_.archive_filter_count(reader_.get()) - 1; }

 private:
  void Require(bool done) const {
    if (!done) Fail(lib_.archive_error_string(reader_.get()));
  }

  const Libarchive& lib_ = Library();
  std::shared_ptr<const std::string> bytes_;
  std::unique_ptr<archive, int (*)(archive*)> reader_{lib_.archive_read_new(),
                                                      lib_.archive_read_free};
  std::string block_ = std::string(1 << 16, '\0');
  std::size_t count_ = 0;
  std::size_t declared_ = 0;
  std::size_t read_ = 0;
};

std::string Whole(const Chunks& chunks) {
  std::string content;
  for (std::string_view chunk = chunks(); !chunk.empty(); chunk = chunks()) {
    RequireUnpackable(content.size() + chunk.size());
    content += chunk;
  }
  return content;
}

}  // namespace

void RequireUnpackable(std::size_t size, std::size_t limit) {
  if (size <= limit) return;
  throw std::runtime_error(fmt::format(
      "it unpacks to more than {} MiB; unpack it yourself, or save it as CSV", limit >> 20));
}

bool IsPacked(std::string_view start) {
  return start.starts_with("PK\x03\x04") || start.starts_with(kGzipMagic) || IsZstd(start);
}

Archive::Archive(std::string bytes) : bytes_(std::make_shared<std::string>(std::move(bytes))) {
  for (int compressions = 0; bytes_->starts_with(kGzipMagic) || IsZstd(*bytes_);) {
    std::optional<Reader> zstd;
    if (IsZstd(*bytes_)) zstd.emplace(bytes_, true);
    compressions += zstd ? std::max(zstd->compressions(), 1) : 1;
    if (compressions > kMostCompressions)
      throw std::runtime_error("it is compressed more than twice; unpack it yourself");
    if (zstd && !zstd->Next()) Fail("it is empty");
    bytes_ =
        std::make_shared<std::string>(zstd ? Whole([&] { return zstd->Read(); }) : Gunzip(*bytes_));
  }
  if (bytes_->empty()) throw std::runtime_error("there is nothing in it");
  Reader reader(bytes_, false);
  while (std::optional<std::string> path = reader.Next()) paths_.push_back(*std::move(path));
  std::ranges::sort(paths_);
}

Chunks Archive::Open(const std::string& path) const {
  const auto reader = std::make_shared<Reader>(bytes_, false);
  for (std::optional<std::string> next; next != path;) {
    next = reader->Next();
    if (!next) Fail(nullptr);
  }
  return [reader] { return reader->Read(); };
}

std::string Archive::Take(const std::string& path) && {
  return path.empty() ? std::move(*bytes_) : Whole(Open(path));
}

}  // namespace breakwatch::tables
