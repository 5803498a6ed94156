#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "config/settings.h"

namespace breakwatch {

// `what()` starts with the place: "breakwatch.yaml:12: " or "--set warmup=3: ".
class ConfigError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The built-in defaults, then the file if there is one, then each KEY=VALUE of `overrides`. Strict:
// an unknown or repeated key, or a bad value, throws ConfigError.
Settings LoadSettings(const std::optional<std::string>& path,
                      const std::vector<std::string>& overrides = {});

// The same for YAML text; `name` stands for it in errors.
Settings ParseSettings(const std::string& yaml, const std::string& name,
                       const std::vector<std::string>& overrides = {});

// The same for what was printed here, which may be beyond the limits that its source kept to.
Settings ParseStoredSettings(const std::string& yaml, const std::string& name);

// YAML that ParseSettings takes back unchanged, but for the secrets in URLs, which are masked. A
// rule shows only what it overrides.
std::string PrintSettings(const Settings& settings);

// The same for only those settings on which events depend.
std::string PrintEngineSettings(const Settings& settings);

}  // namespace breakwatch
