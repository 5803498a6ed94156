#include "daemon/tables/query_result.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/text.h"
#include "daemon/messages/labels.h"

namespace breakwatch {
namespace {

using simdjson::SUCCESS;
using Array = simdjson::dom::array;
using Element = simdjson::dom::element;

simdjson::error_code Parse(simdjson::dom::parser& parser, std::string& json, Element& root) {
  const std::size_t size = json.size();
  json.append(simdjson::SIMDJSON_PADDING, ' ');
  return parser.parse(json.data(), size, false).get(root);
}

// Longer than Quoted allows, since the cause often comes last.
std::string Sentence(std::string_view text) {
  constexpr std::size_t kLongest = 500;
  const std::string start(text.substr(0, kLongest));
  return IsPrintable(start) ? start : Escaped(start);
}

std::optional<std::string> ErrorIn(Element root) {
  std::string_view error;
  if (root["error"].get(error) != SUCCESS) return std::nullopt;
  return "Prometheus says: " + Sentence(error);
}

std::string NameOf(Element series, std::string_view name, std::size_t longest) {
  simdjson::dom::object metric;
  if (series["metric"].get(metric) != SUCCESS)
    throw std::runtime_error("a series in the result has no \"metric\"");
  LabelViews labels;
  for (const auto [key, field] : metric) {
    std::string_view value;
    if (field.get(value) != SUCCESS)
      throw std::runtime_error(fmt::format("the label {} in the result is no string", Quoted(key)));
    if (key == "__name__" && name.empty()) name = value;
    if (key != "__name__" && !value.empty()) labels.emplace_back(key, value);
  }
  std::ranges::sort(labels);
  return NameWithLabels(name.empty() ? "query" : name, std::move(labels), longest);
}

void AddPoint(Element point, HeldTable& table) {
  constexpr double kFarthest = 1e12;
  double seconds = 0;
  std::string_view text;
  const bool pair = point.at(0).get(seconds) == SUCCESS && point.at(1).get(text) == SUCCESS;
  const std::optional<double> value = text == "+Inf" ? NAN : ParseNumber(text);
  const std::optional<Stamp> stamp =
      StampOfMicros(1000 * std::llround(1000 * std::clamp(seconds, -kFarthest, kFarthest)));
  if (!pair || !value || !stamp) {
    throw std::runtime_error(fmt::format("series {} has {} in place of a time and a value",
                                         Quoted(table.names.back()),
                                         Quoted(simdjson::minify(point))));
  }
  // A ratio without traffic has no value.
  table.rows.push_back({table.names.size() - 1, std::isfinite(*value) ? *value : NAN, *stamp});
}

// By counting, since many series share few times.
void SortByTime(std::vector<HeldTable::Row>& rows) {
  absl::flat_hash_map<std::int64_t, std::size_t> places;
  for (const HeldTable::Row& row : rows) ++places[row.stamp.ticks];
  std::size_t before = 0;
  for (const auto& [ticks, count] :
       std::map<std::int64_t, std::size_t>(places.begin(), places.end()))
    places[ticks] = std::exchange(before, before + count);
  std::vector<HeldTable::Row> sorted(rows.size());
  for (const HeldTable::Row& row : rows) sorted[places[row.stamp.ticks]++] = row;
  rows = std::move(sorted);
}

}  // namespace

bool LooksLikeQueryResult(std::string start) {
  std::erase(start, ' ');
  const auto has = [&](std::string_view part) { return start.find(part) != std::string::npos; };
  return start.starts_with('{') &&
         (has(R"("data":{"resultType":)") || has(R"("data":{"result":[)") ||
          has(R"("status":"error","errorType":)"));
}

std::optional<std::string> QueryError(std::string json) {
  simdjson::dom::parser parser;
  Element root;
  return Parse(parser, json, root) == SUCCESS ? ErrorIn(root) : std::nullopt;
}

HeldTable ParseQueryResult(std::string json, const std::string& name, std::size_t longest_name) {
  simdjson::dom::parser parser;
  Element root;
  if (Parse(parser, json, root) != SUCCESS)
    throw std::runtime_error("this is not one whole JSON document: " + Quoted(Trim(json)));
  if (const std::optional<std::string> error = ErrorIn(root)) throw std::runtime_error(*error);
  std::string_view type;
  Array result;
  if (root["data"]["resultType"].get(type) != SUCCESS || (type != "matrix" && type != "vector") ||
      root["data"]["result"].get(result) != SUCCESS)
    throw std::runtime_error("this is not the result of a range query: " + Quoted(Trim(json)));

  std::map<std::string, Element> by_name;
  for (const Element series : result) {
    const auto [known, fresh] = by_name.emplace(NameOf(series, name, longest_name), series);
    if (fresh) continue;
    throw std::runtime_error(
        fmt::format("two series in the result would both be {}; ask for one metric at a time",
                    Quoted(known->first)));
  }
  HeldTable table;
  for (const auto& [own, series] : by_name) {
    table.names.push_back(own);
    if (Array points; series["values"].get(points) == SUCCESS) {
      for (const Element point : points) AddPoint(point, table);
    } else if (Element point; series["value"].get(point) == SUCCESS) {
      AddPoint(point, table);
    } else {
      throw std::runtime_error(fmt::format(
          "series {} has no \"values\"; a histogram needs histogram_quantile", Quoted(own)));
    }
  }
  SortByTime(table.rows);
  if (Array warnings; root["warnings"].get(warnings) == SUCCESS) {
    for (const Element warning : warnings) {
      if (std::string_view text; warning.get(text) == SUCCESS)
        table.notes.push_back("Prometheus warns: " + Sentence(text));
    }
  }
  return table;
}

}  // namespace breakwatch
