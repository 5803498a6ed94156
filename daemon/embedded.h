#pragma once

#include <string_view>

namespace breakwatch {

// A file that is built into the program, by its name without a folder; empty if there is none.
// These are the demo's data and the web page.
std::string_view EmbeddedFile(std::string_view name);

}  // namespace breakwatch
