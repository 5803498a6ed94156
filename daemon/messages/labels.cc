#include "daemon/messages/labels.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

// Each character, and the letter that stands for it after a backslash.
constexpr std::string_view kEscaped = "\"\\\n\t\r";
constexpr std::string_view kLetters = "\"\\ntr";

std::string Joined(std::string_view metric, const LabelViews& labels) {
  std::string name(metric);
  for (const auto& label : labels) {
    name.append(&label == &labels.front() ? "{" : ",").append(label.first).append("=\"");
    for (const char c : label.second) {
      const std::size_t escape = kEscaped.find(c);
      if (escape != std::string_view::npos) name += '\\';
      name += escape == std::string_view::npos ? c : kLetters[escape];
    }
    name += &label == &labels.back() ? "\"}" : "\"";
  }
  return IsPrintable(name) ? name : Escaped(name);
}

std::string PlainLabelName(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return std::isdigit(static_cast<unsigned char>(name.front())) != 0 ? '_' + name : name;
}

}  // namespace

std::string NameWithLabels(std::string_view metric, LabelViews labels, std::size_t longest) {
  std::string name = Joined(metric, labels);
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
    name = Joined(metric, labels);
  }
  return name;
}

Labels LabelsIn(std::string_view series) {
  Labels labels;
  for (std::size_t at = series.find('{'); at < series.size(); ++at) {
    if (series.substr(at) == "}") return labels;
    const std::size_t equals = series.find("=\"", at);
    if (equals == std::string_view::npos || equals <= at + 1 ||
        series[at] != (labels.empty() ? '{' : ','))
      break;
    std::string& value = labels[std::string(series.substr(at + 1, equals - at - 1))];
    for (at = equals + 2; at + 1 < series.size() && series[at] != '"'; ++at) {
      const std::size_t escape =
          series[at] == '\\' ? kLetters.find(series[at + 1]) : std::string_view::npos;
      value += escape == std::string_view::npos ? series[at] : kEscaped[escape];
      if (escape != std::string_view::npos) ++at;
    }
  }
  return {};
}

Labels WithSeriesLabels(Labels own, std::string_view series) {
  // Those that need no other name go first, and so keep theirs.
  Labels rest = LabelsIn(series);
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
