#include "base/labels.h"

#include "base/text.h"

namespace breakwatch {
namespace {

// Each character, and the letter that stands for it after a backslash.
constexpr std::string_view kEscaped = "\"\\\n\t\r";
constexpr std::string_view kLetters = "\"\\ntr";

}  // namespace

std::string NameWithLabels(std::string_view metric, const LabelViews& labels) {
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

Labels LabelsIn(std::string_view series) {
  Labels labels;
  for (std::size_t at = series.find('{'); at < series.size(); ++at) {
    if (series.substr(at) == "}") return labels;
    const std::size_t equals = series.find("=\"", at);
    if (equals == std::string_view::npos || Trim(series.substr(at + 1, equals - at - 1)).empty() ||
        series[at] != (labels.empty() ? '{' : ','))
      break;
    std::string& value = labels[std::string(Trim(series.substr(at + 1, equals - at - 1)))];
    for (at = equals + 2; at + 1 < series.size() && series[at] != '"'; ++at) {
      const std::size_t escape =
          series[at] == '\\' ? kLetters.find(series[at + 1]) : std::string_view::npos;
      value += escape == std::string_view::npos ? series[at] : kEscaped[escape];
      if (escape != std::string_view::npos) ++at;
    }
  }
  return {};
}

std::string_view MetricIn(std::string_view series) {
  return series.ends_with("\"}") ? series.substr(0, series.find('{')) : series;
}

}  // namespace breakwatch
