#pragma once

#include <string>

namespace breakwatch {

// A library that is loaded when it is first needed, and stays. Linking libcurl and libnats, with
// all that they bring along, would more than double the time that every command takes to start.
class SharedLibrary {
 public:
  // Both throw std::runtime_error, naming the Debian package.
  SharedLibrary(const char* file, std::string package);
  void* Find(const char* symbol) const;

 private:
  [[noreturn]] void Fail() const;

  std::string package_;
  void* handle_;
};

// Declares a member with a function's own name and type, after a SharedLibrary named `library`.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is the name that is declared.
#define BREAKWATCH_IMPORT(function) \
  decltype(&::function) function = reinterpret_cast<decltype(&::function)>(library.Find(#function))
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace breakwatch
