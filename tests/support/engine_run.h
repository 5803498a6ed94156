#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {

using Events = std::vector<v1::Event>;

// The built-in settings with these --set overrides.
Settings With(const std::vector<std::string>& overrides);

enum class Classify { kNo, kYes };

// One series, stamped 0, 1, ..., through the product's engine. Throws if its monitor does.
Events RunSeries(const Series& values, const Settings& settings, Classify classify = Classify::kNo);

Events OfKind(const Events& events, v1::Kind kind);

}  // namespace breakwatch::testing
