#include "daemon/store/database.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <cerrno>
#include <cstring>

namespace breakwatch {

DamageError Damaged(const std::string& path, const std::string& how) {
  return DamageError{
      fmt::format("the store {} is damaged: {}. Restore its folder from a backup, or move the "
                  "folder away to start afresh",
                  path, how)};
}

Database::Database(std::string path, bool read_only)
    : path_(std::move(path)), handle_(nullptr, sqlite3_close_v2) {
  sqlite3* handle = nullptr;
  const int mode = read_only ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
  const int result = sqlite3_open_v2(path_.c_str(), &handle, mode | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  if (result != SQLITE_OK) Fail();
  sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // SQLite settles for reading, and would never try again to write.
  if (!read_only && sqlite3_db_readonly(handle, "main") == 1) {
    throw StoreError("cannot use the store " + path_ + ": it cannot be opened for writing");
  }
  constexpr int kPatienceMilliseconds = 2000;  // For someone else's sqlite3 that holds a lock.
  sqlite3_busy_timeout(handle, kPatienceMilliseconds);
}

void Database::TidyOnClose() {
  sqlite3_db_config(handle_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);
}

void Database::Fail() const {
  const int last = errno;
  const int code = sqlite3_errcode(handle_.get());
  const std::string message = sqlite3_errmsg(handle_.get());
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) {
    throw Damaged(path_, message);
  }
  const int recorded = sqlite3_system_errno(handle_.get());
  const int system = recorded != 0 ? recorded : last;
  const bool known = (code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && system != 0;
  throw StoreError(fmt::format("cannot use the store {}: {}{}", path_, message,
                               known ? fmt::format(" ({})", std::strerror(system)) : ""));
}

void Database::Execute(const std::string& sql) {
  if (sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) Fail();
}

std::int64_t Database::Integer(const std::string& query) {
  Statement statement(*this, query);
  return statement.Next() ? static_cast<std::int64_t>(statement.Integer(0)) : 0;
}

void Database::RollBack() { sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr); }

int Database::Changes() const { return sqlite3_changes(handle_.get()); }

bool Database::Moved() const {
  int moved = 0;
  sqlite3_file_control(handle_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
  return moved != 0;
}

Statement::Statement(Database& database, std::string_view sql)
    : database_(database), handle_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* handle = nullptr;
  const int result = sqlite3_prepare_v2(database.handle_.get(), sql.data(),
                                        static_cast<int>(sql.size()), &handle, nullptr);
  handle_.reset(handle);
  if (result != SQLITE_OK) database_.Fail();
}

void Statement::Reset() { sqlite3_reset(handle_.get()); }

void Statement::Bind(int place, std::uint64_t value) {
  sqlite3_bind_int64(handle_.get(), place, static_cast<sqlite3_int64>(value));
}

void Statement::Bind(int place, std::string_view bytes) {
  // A null pointer would bind NULL.
  const char* data = bytes.empty() ? "" : bytes.data();
  if (sqlite3_bind_blob64(handle_.get(), place, data, bytes.size(), SQLITE_STATIC) != SQLITE_OK) {
    database_.Fail();
  }
}

bool Statement::Next() {
  const int result = sqlite3_step(handle_.get());
  if (result != SQLITE_ROW && result != SQLITE_DONE) database_.Fail();
  return result == SQLITE_ROW;
}

std::uint64_t Statement::Integer(int column) const {
  return static_cast<std::uint64_t>(sqlite3_column_int64(handle_.get(), column));
}

std::string_view Statement::Bytes(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(handle_.get(), column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(handle_.get(), column))};
}

}  // namespace breakwatch
