#include "daemon/report/layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "daemon/embedded.h"
#include "daemon/messages/sentences.h"

namespace breakwatch {
namespace {

std::string Html(std::string_view text) {
  std::string safe;
  for (const char c : text)
    safe += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  return safe;
}

std::string Untold(const Story& story) { return fmt::format("and {} more", story.untold); }

std::string NextTime(std::uint64_t last_seq) {
  return fmt::format("For the news after this report, give --after {}.", last_seq);
}

// The period is shaded, each break is a dashed line, and a ring is a value before its revision.
std::string Chart(const Story& story) {
  constexpr double kWidth = 170;
  constexpr double kHeight = 48;
  const auto place_of = [&](const std::string& time) {
    return static_cast<std::size_t>(std::ranges::find(story.times, time) - story.times.begin());
  };
  const std::size_t count = story.values.size();
  std::map<std::size_t, double> replaced;
  for (const v1::Event& event : story.news.events()) {
    for (const v1::RevisedValue& value : event.revised_values()) {
      const std::size_t place = place_of(value.time());
      if (place < count && story.transform.empty() && std::isfinite(value.before()))
        replaced.emplace(place, value.before());
    }
  }
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (std::size_t i = 0; i < count; ++i) {
    for (const double value : {story.values[i], replaced.contains(i) ? replaced[i] : NAN}) {
      low = std::fmin(low, value);
      high = std::fmax(high, value);
    }
  }
  if (count < 2 || low > high) return "";
  const auto x = [&](std::size_t i) {
    return kWidth * static_cast<double>(i) / static_cast<double>(count - 1);
  };
  const auto y = [&](double value) {
    return kHeight * (high > low ? (high - value) / (high - low) : 0.5);
  };

  const double start = story.start < count ? std::max(x(story.start) - x(1) / 2, 0.0) : kWidth + 3;
  std::string svg =
      fmt::format(R"(<svg viewBox="-4 -4 230 68" role="img" aria-label="The latest values">)"
                  R"(<rect x="{:.1f}" y="-3" width="{:.1f}" height="{}"/>)",
                  start, kWidth + 3 - start, kHeight + 6);
  for (const std::string& date : story.breaks) {
    if (const std::size_t place = place_of(date); place < count)
      svg += fmt::format(R"(<path class="break" d="M{:.1f} -3v{}"/>)", x(place), kHeight + 6);
  }
  // Of the values that share half a pixel, the lowest and the highest are drawn.
  const std::size_t stride = 1 + count / static_cast<std::size_t>(2 * kWidth);
  svg += R"(<polyline points=")";
  for (std::size_t i = 0; i < count; i += stride) {
    const auto from = story.values.begin() + static_cast<std::ptrdiff_t>(i);
    const auto [least, most] =
        std::minmax_element(from, from + static_cast<std::ptrdiff_t>(std::min(stride, count - i)));
    for (const auto value : std::set{least, most}) {
      if (std::isfinite(*value))
        svg += fmt::format("{:.1f},{:.1f} ", x(value - story.values.begin()), y(*value));
    }
  }
  svg += R"("/>)";
  for (const auto& [place, value] : replaced)
    svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="1.6"/>)", x(place), y(value));
  const auto day = [](const std::string& time) { return time.substr(0, 16); };
  return svg +
         fmt::format(R"(<text x="176" y="6">{}</text><text x="176" y="48">{}</text>)"
                     R"(<text y="62">{}</text><text x="173" y="62" text-anchor="end">{}</text>)"
                     "</svg>",
                     Figure(high, low), Figure(low, high), day(story.times.front()),
                     day(story.times.back()));
}

std::string Article(const Story& story) {
  const v1::News& news = story.news;
  std::string html = fmt::format("<article><header><h3>{}</h3>", Html(news.series()));
  if (!story.values.empty() && std::isfinite(story.values.back())) {
    html += fmt::format("<p>{:.6g} at {}</p>", story.values.back(), news.last_time());
    if (!story.transform.empty()) html += fmt::format("<p>{}</p>", story.transform);
  }
  if (news.topic() == v1::News::TOPIC_MOVED && news.size() > 0)
    html += fmt::format("<p>size {:.{}f}</p>", news.size(), news.size() < 10 ? 1 : 0);
  if (!news.incidents().empty()) html += R"(<p class="open">incident open</p>)";
  html += fmt::format("</header><figure>{}</figure><ul>", Chart(story));
  for (const Story::Line& line : story.lines) {
    html += fmt::format("<li><b>{}</b> <time>{}</time> {}</li>", line.label, line.time,
                        Html(line.text));
  }
  if (story.untold > 0) html += fmt::format(R"(<li class="more">{}</li>)", Untold(story));
  return html + "</ul></article>\n";
}

}  // namespace

std::string DigestText(const Digest& digest) {
  std::string text = fmt::format("{}\n{}", digest.Title(), digest.Summary());
  v1::News::Topic topic = v1::News::TOPIC_UNSPECIFIED;
  for (const Story& story : digest.stories) {
    if (std::exchange(topic, story.news.topic()) != story.news.topic())
      text += fmt::format("\n\n{}", HeadingOf(topic));
    text += "\n  " + story.news.series();
    for (const Story::Line& line : story.lines)
      text += fmt::format("\n    {:<8} {:<9} {}", line.time, line.label, line.text);
    if (story.untold > 0) text += "\n    " + Untold(story);
  }
  return digest.last_seq ? fmt::format("{}\n\n{}", text, NextTime(*digest.last_seq)) : text;
}

std::string DigestPage(const Digest& digest) {
  std::string page = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      R"(<meta name="viewport" content="width=device-width, initial-scale=1">)"
      "<title>{0}</title><style>\n{1}</style></head><body>\n<h1>{0}</h1><p>{2}</p>\n",
      Html(digest.Title()), EmbeddedFile("digest.css"), Html(digest.Summary()));
  if (!digest.stories.empty()) {
    page +=
        R"(<p class="note">The largest news comes first, by its size in the series' usual moves. )"
        "In a chart the period is shaded, a dashed line is a break, and a ring is a value as it "
        "was before its revision.</p>\n";
  }
  v1::News::Topic topic = v1::News::TOPIC_UNSPECIFIED;
  for (const Story& story : digest.stories) {
    if (std::exchange(topic, story.news.topic()) != story.news.topic())
      page += fmt::format("<h2>{}</h2>\n", HeadingOf(topic));
    page += Article(story);
  }
  const auto list = [&](std::string_view heading, const std::vector<std::string>& names) {
    constexpr std::size_t kMostNamed = 500;
    if (names.empty()) return;
    const auto named = std::span(names).first(std::min(names.size(), kMostNamed));
    page += fmt::format(
        "<h2>{}</h2><p class=\"note\">{}{}</p>\n", heading,
        Html(fmt::format("{}", fmt::join(named, ", "))),
        names.size() > kMostNamed ? fmt::format(" and {} more", names.size() - kMostNamed) : "");
  };
  list("No new value", digest.unheard);
  list("Still warming up", digest.warming_up);
  list("No news", digest.quiet);
  return page + fmt::format("<footer>breakwatch {}. {}</footer></body></html>\n",
                            BREAKWATCH_VERSION, digest.last_seq ? NextTime(*digest.last_seq) : "");
}

}  // namespace breakwatch
