#pragma once

#include <cstddef>
#include <cstdint>

namespace breakwatch {

// Which of the waiting items a post is to hold. It always holds the first of them.
struct Portion {
  std::size_t first = 0;
  std::size_t most_items = SIZE_MAX;
  std::size_t most_bytes = SIZE_MAX;
};

// Finds the way past a post that a receiver refuses for what it holds, which would block all that
// follow. A receiver at the wrong port refuses every post, so an item is given up only once the
// receiver has taken a later one.
class Triage {
 public:
  enum class Step {
    kPause,   // And try again.
    kProbe,   // Try a later item, at once.
    kSplit,   // Try fewer, at once.
    kGiveUp,  // The one item that was posted.
  };

  Portion Next(std::size_t waiting);
  void Taken(std::size_t items);
  Step Refused(std::size_t items, std::size_t bytes, bool too_large);

 private:
  Portion portion_;
  std::size_t waiting_ = 0;
  std::size_t condemned_ = 0;  // The first so many get one more attempt.
  std::size_t probe_ = 0;      // The place of the last item that was tried out of turn.
  int refusals_ = 0;
};

}  // namespace breakwatch
