#pragma once

#include <cstdint>
#include <string>

namespace breakwatch {

// Keeps a second daemon out of a state folder, for as long as this lives.
//
// The lock's file also notes the number of the last commit. SQLite takes an emptied database for a
// new one, and a shortened write-ahead log for a crash; the note shows that more was there.
class FolderLock {
 public:
  // Creates the folder if need be. Throws StoreError.
  explicit FolderLock(const std::string& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  // As noted when the lock was taken; 0 if there was no note.
  std::uint64_t noted_commit() const { return noted_commit_; }

  // Call once the commit is on disk. Only the first note is synced, so it can lag but never lead.
  void Note(std::uint64_t commit);

  const std::string& path() const { return path_; }

 private:
  std::string path_;
  int descriptor_ = -1;
  bool synced_ = false;
  std::uint64_t noted_commit_ = 0;
};

}  // namespace breakwatch
