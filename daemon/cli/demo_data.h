#pragma once

#include <string_view>

namespace breakwatch::cli {

// The text of a file in examples/data, built into the program by cmake/embed.cmake.
std::string_view EmbeddedFile(std::string_view name);

}  // namespace breakwatch::cli
