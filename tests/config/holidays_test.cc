#include "config/holidays.h"

#include <algorithm>

#include "config/icalendar.h"
#include "config/loader.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

// The days of a calendar as they are printed, on one line and without the brackets.
std::string Days(const std::string& text) {
  std::vector<std::int32_t> days;
  for (const auto day : DaysOfCalendar(text, "h.ics"))
    days.push_back(static_cast<std::int32_t>(day.time_since_epoch().count()));
  std::string printed = PrintHolidays(days);
  std::erase_if(printed,
                [](char c) { return std::string_view("[] \n").find(c) != std::string::npos; });
  return printed;
}

// `lines` are parted by spaces, and start on line 3.
std::string Event(std::string lines) {
  std::ranges::replace(lines, ' ', '\n');
  return "BEGIN:VCALENDAR\nBEGIN:VEVENT\n" + lines + "\nEND:VEVENT\nEND:VCALENDAR\n";
}

TEST_CASE("Holidays are dates in any order, and are printed so that they read back") {
  const Settings settings = ParseSettings(
      "defaults: {holidays: [1971-01-01, 1970-01-02..1970-01-03, 1969-12-31, 1970-01-03]}\n"
      "series: [{match: a, holidays: 1970-01-05}, {match: b, holidays: none},\n"
      "         {match: c, holidays: 1970-12-31..1971-01-01}]",
      "f.yaml");
  using List = std::vector<std::int32_t>;
  CHECK(settings.defaults.monitor.holidays == List{-1, 1, 2, 365});
  CHECK(settings.For("a").monitor.holidays == List{4});
  CHECK(settings.For("b").monitor.holidays.empty());
  CHECK(settings.For("c").monitor.holidays == List{364, 365});
  CHECK(ParseSettings(PrintSettings(settings), "") == settings);
  for (const std::string bad : {"2025-02-30", "12/25/2025", "2025-12", "2025-12-26..2025-12-24"})
    CHECK_THROWS_WITH(ParseSettings("", "", {"holidays=" + bad}), Says("must be dates such as"));
}

TEST_CASE("Holidays take up the days of their events") {
  for (const auto& [lines, days] : std::vector<std::pair<std::string, std::string>>{
           {"DTSTART;VALUE=DATE:20251224 DTEND;VALUE=DATE:20251227", "2025-12-24..2025-12-26"},
           {"DTSTART:20251224 DTEND:20251224", "2025-12-24"},
           {"dtstart:20251224 duration:p1w", "2025-12-24..2025-12-30"},
           {"DTSTART:20251224T180000 DURATION:PT2H", "2025-12-24"},
           {"DTSTART:20251224T000000 DTEND:20251225T235959", "2025-12-24..2025-12-25"},
           {"DTSTART:20251224T230000Z DTEND:20251225T230000Z", "2025-12-25"},
           {"DTSTART:20251224 STATUS:CANCELLED", ""},
           {"DTSTART:20251224 RDATE:20260101,20260301T000000/P2D",
            "2025-12-24,2026-01-01,2026-03-01..2026-03-02"},
           {"DTSTART:20240704 RRULE:FREQ=YEARLY;COUNT=3 EXDATE:20250704", "2024-07-04,2026-07-04"},
           {"DTSTART:20790704 RRULE:FREQ=YEARLY", "2079-07-04,2080-07-04"},
           {"DTSTART:20240229 RRULE:FREQ=YEARLY;COUNT=2", "2024-02-29,2028-02-29"},
           {"DTSTART;TZID=Europe/Berlin:20251225T000000 RRULE:FREQ=YEARLY;UNTIL=20261224T230000Z",
            "2025-12-25,2026-12-25"},
           // Thanksgiving, Memorial Day and Election Day in the United States.
           {"DTSTART:20231123 RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;UNTIL=20251127",
            "2023-11-23,2024-11-28,2025-11-27"},
           {"DTSTART:20240527 RRULE:FREQ=YEARLY;BYDAY=MO;BYMONTH=5;BYSETPOS=-1;COUNT=2",
            "2024-05-27,2025-05-26"},
           {"DTSTART:19961105 "
            "RRULE:FREQ=YEARLY;INTERVAL=4;BYMONTH=11;BYDAY=TU;BYMONTHDAY=2,3,4,5,6,7,8;COUNT=3",
            "1996-11-05,2000-11-07,2004-11-02"},
           {"DTSTART:20250131 RRULE:FREQ=MONTHLY;BYDAY=-1FR;COUNT=2", "2025-01-31,2025-02-28"},
           {"DTSTART:20250103 RRULE:FREQ=WEEKLY;INTERVAL=2;COUNT=2", "2025-01-03,2025-01-17"}}) {
    CAPTURE(lines);
    CHECK(Days(Event(lines)) == days);
  }
}

TEST_CASE("Holidays are read from a calendar as programs export it") {
  CHECK(
      Days("\xEF\xBB\xBF"
           "BEGIN:VCALENDAR\r\nX-WR-TIMEZONE:Pacific/Auckland\r\n"
           "BEGIN:VTIMEZONE\r\nBEGIN:STANDARD\r\nDTSTART:19700405T030000\r\n"
           "RRULE:FREQ=YEARLY\r\nEND:STANDARD\r\nEND:VTIMEZONE\r\n"
           "BEGIN:VEVENT\r\nUID:a\r\nDTSTART;TZID=\"(UTC+12:00) Auckland\":2025\r\n 0206T000000\r\n"
           "RRULE:FREQ=YEARLY;\r\n\tCOUNT=3\r\n"
           "BEGIN:VALARM\r\nDURATION:P5D\r\nEND:VALARM\r\nEND:VEVENT\r\n\r\n"
           "BEGIN:VEVENT\r\nUID:a\r\nRECURRENCE-ID:20270205T110000Z\r\n"
           "DTSTART:20270207T110000Z\r\nDURATION:P1D\r\nEND:VEVENT\r\n"
           "END:VCALENDAR") == "2025-02-06,2026-02-06,2027-02-08");
}

TEST_CASE("Holidays that cannot be read are an error that names the line") {
  for (const auto& [text, error] : std::vector<std::pair<std::string, std::string>>{
           {"", "h.ics:1: it is empty"},
           {"\n<html>", "h.ics:2: expected the BEGIN:VCALENDAR"},
           {"BEGIN:VCALENDAR\nBEGIN:VEVENT\n", "h.ics:2: 'BEGIN:VEVENT' has no END"},
           {"BEGIN:VCALENDAR\nBEGIN:VEVENT\nEND:VCALENDAR", "h.ics:3: 'END:VCALENDAR' does not"},
           {Event("SUMMARY:a"), "h.ics:2: the event has no DTSTART"},
           {Event("Christmas"), "h.ics:3: expected NAME:VALUE"},
           {Event("DTSTART:20250230"), "h.ics:3: DTSTART must have a date"},
           {Event("DTSTART:20250101 DTEND:20241231"), "h.ics:4: the event ends before"},
           {Event("DTSTART:20250101 DTEND:20520102"), "h.ics:4: the event lasts more than a year"},
           {Event("DTSTART:20250101 DURATION:1D"), "h.ics:4: DURATION must have a length"},
           {Event("DTSTART:20250101 RRULE:COUNT=2"), "h.ics:4: RRULE has no FREQ"},
           {Event("DTSTART:20250101 RRULE:FREQ=YEARLY;INTERVAL=0"), "h.ics:4: RRULE has 'INTERVAL"},
           {Event("DTSTART:20250101 RRULE:RSCALE=CHINESE;FREQ=YEARLY"), "is not supported"}}) {
    CHECK_THROWS_WITH(Days(text), Says(error));
  }
}

}  // namespace
}  // namespace breakwatch::testing
