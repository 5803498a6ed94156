#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/labels.h"
#include "breakwatch/v1/event.pb.h"

namespace breakwatch {

// The labels must be sorted. Whatever cannot be printed is escaped. If the name would be longer
// than `longest`, its longest values are cut, and a label `__hash__` keeps it apart from others.
std::string NameWithLabels(std::string_view metric, LabelViews labels, std::size_t longest);

// Gives an event the labels in its series' name, and on top of them what its rule adds.
void AddLabels(v1::Event& event, const Labels& added, const std::optional<std::string>& runbook);
Labels LabelsOf(const v1::Event& event);

// An alert's `own` labels, and beside them the event's, under names that any Alertmanager takes.
// One whose name is in use gets the prefix `exported_`, as in Prometheus. Only a rule's `severity`
// and `alertname` replace the alert's own.
Labels AlertLabels(Labels own, const v1::Event& event);

}  // namespace breakwatch
