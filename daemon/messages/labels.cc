#include "daemon/messages/labels.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

std::string PlainLabelName(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return std::isdigit(static_cast<unsigned char>(name.front())) != 0 ? '_' + name : name;
}

}  // namespace

std::string NameWithLabels(std::string_view metric, LabelViews labels, std::size_t longest) {
  std::string name = NameWithLabels(metric, labels);
  if (name.size() <= longest) return name;
  const std::string hash = fmt::format("{:016x}", Checksum(name));
  labels.emplace_back("__hash__", hash);
  for (std::size_t kept = longest; name.size() > longest && labels.size() > 1;) {
    // Once the values are short, labels must go.
    if (kept >= 2 * hash.size()) {
      kept /= 2;
      for (auto& [key, value] : labels) value = value.substr(0, kept);
    } else {
      labels.erase(labels.end() - 1 - std::ssize(labels) / 2, labels.end() - 1);
    }
    name = NameWithLabels(metric, labels);
  }
  return name;
}

void AddLabels(v1::Event& event, const Labels& added, const std::optional<std::string>& runbook) {
  for (const auto& [name, text] : LabelsIn(event.series())) (*event.mutable_labels())[name] = text;
  for (const auto& [name, text] : added) (*event.mutable_labels())[name] = text;
  if (runbook) event.set_runbook(*runbook);
}

Labels LabelsOf(const v1::Event& event) {
  Labels labels;
  for (const auto& label : event.labels()) labels[label.first] = label.second;
  return labels;
}

Labels AlertLabels(Labels own, const v1::Event& event) {
  Labels rest = LabelsIn(event.series());  // Events that an earlier release stored have none.
  for (const auto& [name, text] : LabelsOf(event)) {
    const bool added = !rest.contains(name) || rest.at(name) != text;
    (added && (name == "severity" || name == "alertname") ? own : rest)[name] = text;
  }
  // Those that need no other name go first, and so keep theirs.
  std::erase_if(rest, [&](const auto& label) {
    return PlainLabelName(label.first) == label.first && own.insert(label).second;
  });
  for (const auto& [key, value] : rest) {
    std::string name = PlainLabelName(key);
    while (!own.emplace(name, value).second) name.insert(0, "exported_");
  }
  return own;
}

}  // namespace breakwatch
