#include "daemon/runtime/heap.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>

namespace breakwatch {

void PreferHugePages() {
#ifdef __GLIBC__
  constexpr int kStep = 16 << 20;
  static char* advised = [] {
    mallopt(M_TOP_PAD, kStep);
    mallopt(M_TRIM_THRESHOLD, 4 * kStep);
    // Setting either stops glibc from adapting this, and frames would each be mapped afresh.
    mallopt(M_MMAP_THRESHOLD, kStep / 4);
    return static_cast<char*>(sbrk(0));
  }();
  char* end = static_cast<char*>(sbrk(0));
  if (end > advised) {
    char* start = advised - reinterpret_cast<std::uintptr_t>(advised) % getpagesize();
    madvise(start, end - start, MADV_HUGEPAGE);
  }
  advised = end;
#endif
}

void ReleaseFreePages() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace breakwatch
