#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// SQLite with owned handles, and errors that are thrown.

namespace breakwatch {

class StoreError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The same read will fail again.
class DamageError : public StoreError {
 public:
  using StoreError::StoreError;
};

// An error that says what to do about a damaged file.
DamageError Damaged(const std::string& path, const std::string& how);

class Database {
 public:
  // Creates the file if need be, unless it is only to be read. Closing it changes nothing.
  Database(std::string path, bool read_only);

  // From now on, closing it moves the write-ahead log into the file and deletes it.
  void TidyOnClose();

  void Execute(const std::string& sql);
  std::int64_t Integer(const std::string& query);

  // Does nothing if SQLite has already ended the transaction.
  void RollBack();

  // The rows that the last statement changed.
  int Changes() const;

  // Whether the file has been deleted or renamed since it was opened.
  bool Moved() const;

  const std::string& path() const { return path_; }

 private:
  friend class Statement;
  [[noreturn]] void Fail() const;

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

class Statement {
 public:
  Statement(Database& database, std::string_view sql);

  // Starts afresh with these parameters. Bytes are borrowed until the last row has been read.
  template <typename... Parameters>
  Statement& With(const Parameters&... parameters) {
    Reset();
    int place = 0;
    (Bind(++place, parameters), ...);
    return *this;
  }

  // Runs on to the next row, and returns whether there was one.
  bool Next();

  std::uint64_t Integer(int column) const;
  std::string_view Bytes(int column) const;  // Valid until Next.

 private:
  void Reset();
  void Bind(int place, std::uint64_t value);
  void Bind(int place, std::string_view bytes);

  Database& database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

}  // namespace breakwatch
