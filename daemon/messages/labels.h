#pragma once

#include <string>
#include <string_view>

#include "base/labels.h"

namespace breakwatch {

// The labels must be sorted. Whatever cannot be printed is escaped. If the name would be longer
// than `longest`, its longest values are cut, and a label `__hash__` keeps it apart from others.
std::string NameWithLabels(std::string_view metric, LabelViews labels, std::size_t longest);

// `own`, and beside it the labels of a series, under names that any Alertmanager takes. One whose
// name is in use gets the prefix `exported_`, as in Prometheus.
Labels WithSeriesLabels(Labels own, std::string_view series);

}  // namespace breakwatch
