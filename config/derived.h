#pragma once

#include "config/settings.h"

// How the derived series of the settings depend on other series.

namespace breakwatch {

// Puts each after those that it reads. Throws ConfigError at a circle.
void SortByInputs(std::vector<DerivedSeries>& derived);

// Null if the series is not derived.
const DerivedSeries* FindDerived(const Settings& settings, std::string_view name);

// Leaves only the derived series that `names` need, and returns the other series that they need.
// No names stand for all.
std::vector<std::string> NarrowTo(const std::vector<std::string>& names, Settings& settings);

// "FILE:LINE: the formula of 'spread' names 'x' at character 1 of 'x - y'".
std::string Mention(const DerivedSeries& derived, const Formula::Term& term);
// The same for the first formula that names the series, if any does.
std::optional<std::string> Mention(const Settings& settings, std::string_view series);

}  // namespace breakwatch
