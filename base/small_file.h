#pragma once

#include <string>

namespace breakwatch {

// A whole file of at most `largest` bytes. Throws std::invalid_argument with a phrase that can
// follow the file's name.
std::string ReadSmallFile(const std::string& path, std::size_t largest);

// The contents of a file that holds a key or a token, trimmed. Throws std::invalid_argument, naming
// `setting`; and the file too, unless that looks like a secret that was given in its place.
std::string ReadSecretFile(const std::string& path, const std::string& setting);

}  // namespace breakwatch
