#include "daemon/store/folder_lock.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <tuple>
#include <utility>

#include "daemon/store/database.h"

namespace breakwatch {

FolderLock::FolderLock(const std::string& folder) : path_(folder + "/lock") {
  const auto unusable = [&](const std::string& why) {
    return StoreError(fmt::format("cannot use the folder {} (state.dir): {}", folder, why));
  };
  namespace fs = std::filesystem;
  std::error_code error;
  if (fs::create_directories(folder, error)) {
    fs::permissions(folder, fs::perms::others_all, fs::perm_options::remove, error);
  }
  if (error) throw unusable(error.message());
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0640);
  if (descriptor_ < 0) throw unusable(std::strerror(errno));

  const int failure = flock(descriptor_, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
  std::uint64_t process = 0;
  std::ifstream(path_) >> noted_commit_ >> process;
  if (failure == 0) return;
  close(descriptor_);
  throw unusable(failure == EWOULDBLOCK
                     ? fmt::format("it is locked by another breakwatch, process {}", process)
                     : std::strerror(failure));
}

FolderLock::~FolderLock() { close(descriptor_); }

void FolderLock::Note(std::uint64_t commit) {
  const std::string note = fmt::format("{:20} {:10}\n", commit, getpid());
  std::ignore = pwrite(descriptor_, note.data(), note.size(), 0);
  if (commit > 0 && !std::exchange(synced_, true)) fsync(descriptor_);
}

}  // namespace breakwatch
