#include "daemon/cli/samples.h"

#include <fmt/format.h>

#include <map>

#include "base/text.h"
#include "daemon/cli/console.h"
#include "daemon/engine/series_label.h"

namespace breakwatch::cli {

std::string PValue(double p) { return p < 1e-4 ? "below 0.0001" : fmt::format("{:.4f}", p); }

void NoteSample(const SampleArguments& sample, SettingsMap& settings) {
  if (sample.log) settings["log"] = "true";
  if (sample.from) settings["from"] = *sample.from;
  if (sample.to) settings["to"] = *sample.to;
}

std::string MadeBy(const std::string& version, const SettingsMap& settings) {
  std::string text = "breakwatch " + version;
  for (const auto& [name, value] :
       std::map<std::string, std::string>(settings.begin(), settings.end()))
    text += fmt::format(", {}={}", name, value);
  return text;
}

void PrintCoefficients(const google::protobuf::RepeatedPtrField<v1::Coefficient>& coefficients) {
  for (const v1::Coefficient& one : coefficients) {
    PrintLine(fmt::format("    {:<25} {:<11.5g} (standard error {:.3g})", one.regressor(),
                          one.value(), one.standard_error()));
  }
}

Stamp StampOfFlag(std::string_view flag, const std::string& text) {
  if (const std::optional<Stamp> stamp = ParseStamp(text)) return *stamp;
  throw std::invalid_argument(
      fmt::format("--{} takes a time like {}; not {}", flag, kStampExamples, Quoted(text)));
}

Selection SelectionOf(const SampleArguments& sample, const std::vector<std::string>& columns,
                      Repeats repeats) {
  Selection selection{.columns = columns, .repeats = repeats};
  selection.options = sample.table.options;
  selection.note = Complain;
  if (sample.from) selection.from = StampOfFlag("from", *sample.from);
  if (sample.to) selection.to = StampOfFlag("to", *sample.to);
  return selection;
}

RowNames RowsOf(const LoadedSeries& series) {
  return {[](std::size_t row) { return static_cast<std::int64_t>(row); },
          [&series](std::size_t row) { return series.Time(row); }};
}

std::optional<double> SecondsPerStep(const LoadedSeries& series) {
  if (series.ticks.empty()) return std::nullopt;
  constexpr std::size_t kEnough = 200;
  History history(kEnough, 0);
  for (const std::int64_t ticks : series.ticks) history.Append({ticks, 0}, {});
  return Spacing(history, history.end(), UnitOf({series.calendar, series.ticks.front()}))
      .SecondsPerStep();
}

std::string TestLine(const v1::TestResult& result) {
  if (result.observations() == 0)
    return fmt::format("{:<28}{}", result.test(), result.conclusion());
  std::string line = fmt::format("{:<28}{:>9.3f}", result.test(), result.statistic());
  if (result.critical_values().contains("5%")) {
    line += fmt::format("   5% value {:>7.2f}", result.critical_values().at("5%"));
  }
  if (result.has_p_value()) line += "   p " + PValue(result.p_value());
  return line;
}

void PrintTest(const v1::TestResult& result) {
  const auto row = [](std::string_view name, const std::string& value) {
    if (!value.empty()) PrintLine(fmt::format("  {:<27} {}", name, value));
  };
  row("statistic", fmt::format("{:.5g}", result.statistic()));
  if (result.has_p_value()) row("p-value", PValue(result.p_value()));
  if (const auto& critical = result.critical_values(); !critical.empty()) {
    row("critical values", fmt::format("{:.3g} (1%), {:.3g} (5%), {:.3g} (10%)", critical.at("1%"),
                                       critical.at("5%"), critical.at("10%")));
  }
  row("lags", std::to_string(result.lags()));
  row("observations", std::to_string(result.observations()));
  std::vector<std::string> dates(result.break_times().begin(), result.break_times().end());
  for (int i = 0; i < result.intervals_size(); ++i) {
    dates[i] +=
        fmt::format(" ({} to {})", result.intervals(i).from_time(), result.intervals(i).to_time());
  }
  for (int i = 0; i < result.episodes_size(); ++i)
    dates[i] += " to " + result.episodes(i).to_time();
  row(result.episodes().empty() ? "breaks" : "explosive",
      fmt::format("{}", fmt::join(dates, ", ")));
  row("outliers", fmt::format("{}", fmt::join(result.outlier_times(), ", ")));
  for (const auto& [name, value] :
       std::map<std::string, double>(result.details().begin(), result.details().end())) {
    row(name, fmt::format("{:.5g}", value));
  }
  for (const v1::RegimeFit& regime : result.regimes()) {
    row("regime",
        fmt::format(
            "{} to {}: {}{}", regime.from_time(), regime.to_time(),
            regime.coefficients().empty()
                ? "the regressors are collinear"
                : fmt::format("standard deviation {:.3g}", regime.standard_deviation()),
            regime.has_hac_lags() ? fmt::format(", HAC errors to lag {}", regime.hac_lags()) : ""));
    PrintCoefficients(regime.coefficients());
  }
  row("made by", MadeBy(result.version(), result.settings()));
  if (!result.parts().empty()) PrintLine("");
  for (const v1::TestResult& part : result.parts()) PrintLine("  " + TestLine(part));
  PrintLine(result.conclusion());
}

}  // namespace breakwatch::cli
