#include "daemon/tables/followed_file.h"

#include <sys/stat.h>
#include <unistd.h>

namespace breakwatch::tables {

bool FollowedFile::Replaced() const {
  struct stat held {};
  struct stat named {};
  return fstat(descriptor_, &held) == 0 && stat(path_.c_str(), &named) == 0 && named.st_size > 0 &&
         (held.st_dev != named.st_dev || held.st_ino != named.st_ino);
}

bool FollowedFile::Continues(std::string_view bytes) {
  constexpr std::size_t kRemembered = 1 << 18;
  const off_t start = lseek(descriptor_, 0, SEEK_CUR) - std::ssize(bytes) - std::ssize(latest_);
  std::string now(latest_.size(), '\0');
  if (pread(descriptor_, now.data(), now.size(), start) != std::ssize(now) || now != latest_) {
    return false;
  }
  latest_ += bytes;
  if (latest_.size() > kRemembered) latest_.erase(0, latest_.size() - kRemembered);
  return true;
}

}  // namespace breakwatch::tables
