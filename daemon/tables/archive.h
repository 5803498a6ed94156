#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace breakwatch::tables {

// What is held in memory may be no larger: a packed file, the text in it, a workbook's strings.
constexpr std::size_t kLargestUnpacked = std::size_t{256} << 20;
// The same for what is only streamed, as a sheet is.
constexpr std::size_t kLargestStreamed = std::size_t{1} << 30;

// Throws std::runtime_error if `size` is past the limit.
void RequireUnpackable(std::size_t size, std::size_t limit = kLargestUnpacked);

// Whether a file that starts so is a zip archive, as a workbook is, or compressed.
bool IsPacked(std::string_view start);

// Gives a file piece by piece, each valid until the next, and then empty ones.
using Chunks = std::function<std::string_view()>;

// A zip or tar archive, or a file that is only compressed. All throw std::runtime_error if the
// bytes are damaged, encrypted or too large.
class Archive {
 public:
  explicit Archive(std::string bytes);

  // Of the files that are not empty, sorted. One that is only compressed has an empty path.
  const std::vector<std::string>& paths() const { return paths_; }
  Chunks Open(const std::string& path) const;
  std::string Take(const std::string& path) &&;

 private:
  std::shared_ptr<std::string> bytes_;
  std::vector<std::string> paths_;
};

}  // namespace breakwatch::tables
