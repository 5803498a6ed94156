#pragma once

#include <map>
#include <string>
#include <string_view>

namespace breakwatch::tables {

// A packed file is held in memory, so neither it nor what comes out of it may be larger.
constexpr std::size_t kLargestUnpacked = std::size_t{256} << 20;

// Throws std::runtime_error if `size` is past that.
void RequireUnpackable(std::size_t size);

// Whether a file that starts so is a zip archive, as a workbook is, or compressed.
bool IsPacked(std::string_view start);

// Contents by path. A file that is only compressed has one, with no path.
using Members = std::map<std::string, std::string, std::less<>>;

// Throws std::runtime_error if the bytes are damaged, encrypted or too large.
Members MembersOf(std::string_view bytes);

}  // namespace breakwatch::tables
