#pragma once

#include <yaml-cpp/exceptions.h>

#include <string>

namespace breakwatch {

class YamlLimitError : public YAML::Exception {
 public:
  using YAML::Exception::Exception;
};

// Reads through YAML without building it. Throws YamlLimitError if it nests deeper than `deepest`,
// or would be enormous with its aliases written out; and YAML::Exception if it is malformed.
void RequireModestYaml(const std::string& text, int deepest);

}  // namespace breakwatch
