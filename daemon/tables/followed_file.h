#pragma once

#include <string>
#include <string_view>

namespace breakwatch::tables {

// Tells whether a file that is followed has done anything but grow.
class FollowedFile {
 public:
  // `descriptor` is open on it, and stays the caller's. Standard input has an empty path.
  FollowedFile(std::string path, int descriptor)
      : path_(std::move(path)), descriptor_(descriptor) {}

  // Whether the path now names another file, to which its writer has turned.
  bool Replaced() const;

  // Call after each read, with what it brought. Returns whether the bytes before those are still
  // the ones that were read, as far back as it remembers them.
  bool Continues(std::string_view bytes);

 private:
  std::string path_;
  int descriptor_;
  std::string latest_;
};

}  // namespace breakwatch::tables
