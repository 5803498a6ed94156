#include "daemon/runtime/shared_library.h"

#include <dlfcn.h>
#include <fmt/format.h>

namespace breakwatch {

SharedLibrary::SharedLibrary(const char* file, std::string package)
    : package_(std::move(package)), handle_(dlopen(file, RTLD_NOW | RTLD_LOCAL)) {
  if (handle_ == nullptr) Fail();
}

void* SharedLibrary::Find(const char* symbol) const {
  void* found = dlsym(handle_, symbol);
  if (found == nullptr) Fail();
  return found;
}

void SharedLibrary::Fail() const {
  throw std::runtime_error(fmt::format("this needs the package {}: {}", package_, dlerror()));
}

}  // namespace breakwatch
