#include "detectors/sequential/detector_options.h"

namespace breakwatch {
namespace {

std::string KeyOf(std::string_view chart, const Parameter& parameter) {
  return (std::string(chart) += '.') += parameter.name;
}

template <typename Field>
constexpr bool kIsField = !std::is_same_v<Field, std::monostate>;

}  // namespace

std::optional<double> ValueOf(const DetectorOptions& options, std::string_view chart,
                              const Parameter& parameter) {
  return std::visit(
      [&]<typename Field>(Field field) -> std::optional<double> {
        if constexpr (kIsField<Field>) {
          return options.*field;
        } else {
          const auto found = options.others.find(KeyOf(chart, parameter));
          return found == options.others.end() ? parameter.fallback : found->second;
        }
      },
      parameter.field);
}

void SetValue(DetectorOptions& options, std::string_view chart, const Parameter& parameter,
              std::optional<double> value) {
  std::visit(
      [&]<typename Field>(Field field) {
        if constexpr (std::is_same_v<Field, std::optional<double> DetectorOptions::*>) {
          options.*field = value;
        } else if constexpr (kIsField<Field>) {
          options.*field = static_cast<std::decay_t<decltype(options.*field)>>(value.value());
        } else if (value == parameter.fallback) {
          options.others.erase(KeyOf(chart, parameter));
        } else {
          options.others[KeyOf(chart, parameter)] = value.value();
        }
      },
      parameter.field);
}

std::span<const Parameter> ParametersOf(Detector detector) {
  std::span<const Parameter> parameters;
  ForEachDetector([&]<typename Chart>(Detector each, std::type_identity<Chart>) {
    if (each == detector) parameters = Chart::kParameters;
  });
  return parameters;
}

std::string_view LastingName(std::string_view detector) {
  const std::optional<Detector> known = FromName<Detector>(detector);
  if (known) return Name(*known);
  for (const std::string_view rule : {kStepRule, kSpreadRule, kCycleRule, kScoreRule}) {
    if (detector == rule) return rule;
  }
  return kJumpRule;
}

}  // namespace breakwatch
