#include "config/icalendar.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <regex>
#include <sstream>

#include "base/stamp.h"
#include "base/text.h"
#include "base/time_zones.h"
#include "config/recurrence.h"

namespace breakwatch {
namespace {

using std::chrono::days;
using std::chrono::floor;
using std::chrono::seconds;
using std::chrono::sys_days;
using Time = std::chrono::sys_seconds;  // As the event's own clock shows it.

constexpr sys_days kLastDay = std::chrono::year(2080) / 12 / 31;

// One unfolded line, NAME;PARAMETERS:VALUE.
struct Property {
  int line = 0;
  std::string name;  // In capitals.
  std::string zone;  // Its TZID.
  std::string value;
};

struct Fault {
  int line;
  std::string problem;
};

struct Event {
  int line = 0;
  std::multimap<std::string, Property> properties;

  const Property* Find(const std::string& name) const {
    const auto found = properties.find(name);
    return found == properties.end() ? nullptr : &found->second;
  }
  std::string Value(const std::string& name) const {
    return Find(name) != nullptr ? Find(name)->value : "";
  }
};

struct Document {
  std::vector<Event> events;
  std::string zone;  // For times in UTC. Most exporters name it in X-WR-TIMEZONE.
};

std::string Upper(std::string_view text) {
  std::string upper(text);
  for (char& c : upper) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return upper;
}

// The lines that are not blank, each with the number at which it starts.
std::vector<std::pair<int, std::string>> Unfold(std::string_view text) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  const char line_end = text.find('\n') == std::string_view::npos ? '\r' : '\n';
  std::vector<std::pair<int, std::string>> lines;
  std::istringstream stream{std::string(text)};
  std::string line;
  for (int number = 1; std::getline(stream, line, line_end); ++number) {
    std::erase(line, '\r');
    if (Trim(line).empty()) continue;
    if (!lines.empty() && (line[0] == ' ' || line[0] == '\t')) {
      lines.back().second += line.substr(1);
    } else {
      lines.emplace_back(number, line);
    }
  }
  return lines;
}

Property PropertyOf(int line, std::string_view text) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') {
      quoted = !quoted;
    } else if (quoted || (text[i] != ';' && text[i] != ':')) {
      fields.back() += text[i];
    } else if (text[i] == ';') {
      fields.emplace_back();
    } else {
      Property property{line, Upper(Trim(fields[0])), "", std::string(Trim(text.substr(i + 1)))};
      for (const std::string& field : fields) {
        if (Upper(field).starts_with("TZID=")) property.zone = field.substr(field.find('=') + 1);
      }
      return property;
    }
  }
  throw Fault{line, fmt::format("expected NAME:VALUE, not {}", Quoted(text))};
}

Document Parse(std::string_view text) {
  const auto lines = Unfold(text);
  if (lines.empty()) throw Fault{1, "it is empty"};
  Document document;
  std::vector<Property> open;
  for (const auto& [number, line] : lines) {
    if (open.empty() && Upper(Trim(line)) != "BEGIN:VCALENDAR")
      throw Fault{number, "expected the BEGIN:VCALENDAR of an iCalendar file, not " + Quoted(line)};
    Property property = PropertyOf(number, line);
    if (property.name == "BEGIN") {
      property.value = Upper(property.value);
      if (property.value == "VEVENT") document.events.push_back({.line = number});
      open.push_back(std::move(property));
    } else if (property.name == "END") {
      if (Upper(property.value) != open.back().value) {
        throw Fault{number, fmt::format("{} does not close the {} of line {}", Quoted(line),
                                        Quoted("BEGIN:" + open.back().value), open.back().line)};
      }
      open.pop_back();
    } else if (open.back().value == "VEVENT") {
      document.events.back().properties.emplace(property.name, property);
    } else if (property.name == "X-WR-TIMEZONE") {
      document.zone = property.value;
    }
  }
  if (open.empty()) return document;
  throw Fault{open.back().line,
              Quoted("BEGIN:" + open.back().value) + " has no END; is the file cut short?"};
}

// Not too long for std::regex, which recurses for each character.
bool Match(const std::string& text, std::smatch& parts, const std::regex& form) {
  return text.size() <= 40 && std::regex_match(text, parts, form);
}

Time TimeOf(const Property& property, std::string_view word, const TimeZone& zone) {
  static const std::regex kForm(R"((\d{4})-?(\d\d)-?(\d\d)(?:T(\d\d):?(\d\d):?(\d\d)(Z)?)?)");
  const std::string text = Upper(Trim(word));
  std::smatch parts;
  std::optional<Stamp> stamp;
  if (Match(text, parts, kForm))
    stamp = ParseStamp(parts.format(parts[4].matched ? "$1-$2-$3T$4:$5:$6" : "$1-$2-$3"));
  if (!stamp) {
    throw Fault{property.line,
                fmt::format("{} must have a date such as 20251225 or 20251225T090000, not {}",
                            property.name, Quoted(word))};
  }
  return Time(floor<seconds>(
      std::chrono::microseconds(parts[7].matched ? zone.Clock(stamp->ticks) : stamp->ticks)));
}

seconds DurationOf(const Property& property, std::string_view word) {
  static const std::regex kForm(
      R"(\+?P(?=.)(\d{1,9}W)?(\d{1,9}D)?(?:T(\d{1,9}H)?(\d{1,9}M)?(\d{1,9}S)?)?)");
  const std::string text = Upper(word);
  std::smatch parts;
  if (!Match(text, parts, kForm)) {
    throw Fault{property.line, fmt::format("{} must have a length such as P1D or PT8H, not {}",
                                           property.name, Quoted(word))};
  }
  double sum = 0;
  for (std::size_t i = 1; i < parts.size(); ++i)
    sum += ParseDuration(Lower(parts.str(i))).value_or(0);
  return seconds(static_cast<std::int64_t>(sum));
}

// `end` is a time or a duration.
seconds LengthOf(const Property& property, Time start, std::string_view end, const TimeZone& zone) {
  const bool lasts = property.name == "DURATION" || Upper(end).starts_with('P');
  const seconds length = lasts ? DurationOf(property, end) : TimeOf(property, end, zone) - start;
  if (length < seconds(0)) throw Fault{property.line, "the event ends before it starts"};
  if (length > kLongestHoliday) throw Fault{property.line, "the event lasts more than a year"};
  return length;
}

std::vector<sys_days> Repeats(const Property& rule, Time start, const TimeZone& zone) try {
  const Recurrence recurrence(rule.value);
  const sys_days first = floor<days>(start);
  sys_days last = kLastDay;
  if (const auto& until = recurrence.until()) {
    const bool timed = until->find_first_of("Tt") != std::string::npos;
    last = std::min(last,
                    floor<days>(TimeOf(rule, *until, zone) - (timed ? start - first : seconds(0))));
  }
  return recurrence.Days(first, last);
} catch (const std::invalid_argument& error) {
  throw Fault{rule.line, fmt::format("RRULE {}", error.what())};
}

// `skipped` are the starting days that other events replace.
void AddDays(const Event& event, const TimeZone& zone, std::set<sys_days> skipped,
             std::set<sys_days>& taken) {
  const Property* begin = event.Find("DTSTART");
  if (begin == nullptr) throw Fault{event.line, "the event has no DTSTART"};
  const Time start = TimeOf(*begin, begin->value, zone);
  const Property* end = event.Find(event.Find("DTEND") != nullptr ? "DTEND" : "DURATION");
  const seconds usual = end != nullptr ? LengthOf(*end, start, end->value, zone) : seconds(0);

  std::map<Time, seconds> occasions{{start, usual}};
  for (const auto& [name, property] : event.properties) {
    if (name == "EXRULE") throw Fault{property.line, "EXRULE is not supported; use EXDATE"};
    if (name == "RRULE") {
      for (const sys_days day : Repeats(property, start, zone))
        occasions.emplace(start + (day - floor<days>(start)), usual);
    }
    if (name != "RDATE" && name != "EXDATE") continue;
    std::istringstream words(property.value);
    for (std::string word; std::getline(words, word, ',');) {
      const std::size_t slash = word.find('/');
      const Time time = TimeOf(property, word.substr(0, slash), zone);
      if (name == "EXDATE") {
        skipped.insert(floor<days>(time));
      } else {
        occasions[time] = slash == std::string::npos
                              ? usual
                              : LengthOf(property, time, word.substr(slash + 1), zone);
      }
    }
  }
  // By noons, so that a whole day that was exported on another clock is still one day.
  constexpr std::chrono::hours kNoon{12};
  for (const auto& [from, length] : occasions) {
    if (skipped.contains(floor<days>(from))) continue;
    sys_days day = std::chrono::ceil<days>(from - kNoon);
    if (day + kNoon >= from + length) taken.insert(floor<days>(from));
    for (; day + kNoon < from + length; day += days(1)) taken.insert(day);
  }
}

}  // namespace

std::set<sys_days> DaysOfCalendar(std::string_view text, const std::string& name) try {
  const Document document = Parse(text);
  const TimeZone usual = FindTimeZone(document.zone).value_or(TimeZone());
  std::map<std::string, TimeZone> zones;
  const auto zone_of = [&](const Event& event) -> const TimeZone& {
    const std::string id = event.Find("DTSTART") != nullptr ? event.Find("DTSTART")->zone : "";
    if (!zones.contains(id)) zones[id] = FindTimeZone(id).value_or(usual);
    return zones[id];
  };
  std::map<std::string, std::set<sys_days>> replaced;  // By UID.
  for (const Event& event : document.events) {
    if (const Property* id = event.Find("RECURRENCE-ID"))
      replaced[event.Value("UID")].insert(floor<days>(TimeOf(*id, id->value, zone_of(event))));
  }
  std::set<sys_days> taken;
  for (const Event& event : document.events) {
    if (Upper(event.Value("STATUS")) == "CANCELLED") continue;
    const bool replaces = event.Find("RECURRENCE-ID") != nullptr;
    AddDays(event, zone_of(event), replaces ? std::set<sys_days>() : replaced[event.Value("UID")],
            taken);
  }
  return taken;
} catch (const Fault& fault) {
  throw std::invalid_argument(fmt::format("{}:{}: {}", name, fault.line, fault.problem));
}

}  // namespace breakwatch
