#pragma once

#include <functional>
#include <string>
#include <vector>

#include "config/settings.h"

// Every configuration key, with how to read and print its value. Adding a setting means adding a
// field, an entry here, and a line in breakwatch.yaml.

namespace breakwatch {

// A value as it was written: a scalar is a single word.
struct Written {
  std::vector<std::string> words;
  bool is_list = false;
  std::string folder;  // Of the file that it stands in, if any.
};

template <typename Target>
struct Key {
  std::string path;  // Dotted.
  // Throws std::invalid_argument with a phrase that can follow the path: "must be ...".
  std::function<void(const Written&, Target&)> read;
  // As YAML that `read` takes back. Empty if the key is to be left out.
  std::function<std::string(const Target&)> print;
};

const std::vector<Key<Settings>>& DaemonKeys();
const std::vector<Key<SeriesSettings>>& SeriesKeys();
const std::vector<Key<SourceSettings>>& SourceKeys();
const std::vector<Key<Webhook>>& WebhookKeys();
const std::vector<Key<GroupSettings>>& GroupKeys();
const std::vector<Key<DerivedSeries>>& DerivedKeys();

// In double quotes if YAML would otherwise misread it.
std::string YamlString(const std::string& text);

}  // namespace breakwatch
