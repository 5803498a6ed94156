#pragma once

namespace breakwatch {

// Makes glibc's main heap grow in large steps, and asks for huge pages for what it has gained since
// the last call. Faults on small pages were half the cost of a storm. It costs nothing if the heap
// has not grown, and does nothing with another allocator. For one thread only.
void PreferHugePages();

// Gives the pages that are free back to the system, which glibc does by itself only at the heap's
// end.
void ReleaseFreePages();

}  // namespace breakwatch
