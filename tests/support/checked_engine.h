#pragma once

#include "daemon/engine/engine.h"
#include "tests/catch.h"

namespace breakwatch::testing {

// An engine survives the faults of its monitors. This one also fails the test for them.
class CheckedEngine : public Engine {
 public:
  using Engine::Engine;
  ~CheckedEngine() {
    for (const std::string& failure : TakeFailures()) FAIL_CHECK(failure);
  }
};

}  // namespace breakwatch::testing
