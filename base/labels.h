#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

// The names of Prometheus' series: metric{a="x",b="y"}.

namespace breakwatch {

using LabelViews = std::vector<std::pair<std::string_view, std::string_view>>;
using Labels = std::map<std::string, std::string>;

// The labels must be sorted. Whatever cannot be printed is escaped.
std::string NameWithLabels(std::string_view metric, const LabelViews& labels);

// The labels in such a name, without the metric's own. None if it is not of that form.
Labels LabelsIn(std::string_view series);

// All that stands before the labels.
std::string_view MetricIn(std::string_view series);

}  // namespace breakwatch
