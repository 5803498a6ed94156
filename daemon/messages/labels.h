#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

// The names of Prometheus' series, as it prints them: metric{a="x",b="y"}.

namespace breakwatch {

using LabelViews = std::vector<std::pair<std::string_view, std::string_view>>;
using Labels = std::map<std::string, std::string>;

// The labels must be sorted. Whatever cannot be printed is escaped. If the name would be longer
// than `longest`, its longest values are cut, and a label `__hash__` keeps it apart from others.
std::string NameWithLabels(std::string_view metric, LabelViews labels, std::size_t longest);

// The labels in such a name, without the metric's own. None if it is not of that form.
Labels LabelsIn(std::string_view series);

// `own`, and beside it the labels of a series, under names that any Alertmanager takes. One whose
// name is in use gets the prefix `exported_`, as in Prometheus.
Labels WithSeriesLabels(Labels own, std::string_view series);

}  // namespace breakwatch
