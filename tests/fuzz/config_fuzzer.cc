// A configuration file and a --set. What is accepted must read back the same once it is printed.

#include <cstdint>
#include <cstdlib>

#include "config/loader.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace breakwatch;
  const std::string text(reinterpret_cast<const char*>(data), size);
  for (const bool as_file : {true, false}) {
    std::string stored;
    try {
      stored =
          PrintEngineSettings(as_file ? ParseSettings(text, "") : ParseSettings("", "", {text}));
    } catch (const ConfigError&) {
      continue;
    }
    if (PrintEngineSettings(ParseSettings(stored, "")) != stored) std::abort();
  }
  return 0;
}
