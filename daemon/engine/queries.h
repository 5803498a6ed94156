#pragma once

#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"

// Answers about an engine's series, with their latest verdicts.

namespace breakwatch {

inline constexpr std::size_t kEventsInView = 200;

v1::SeriesStatus StatusOf(const Series& series, const Sequencer& sequencer);

// The counters.
v1::SeriesStatus IncidentsOf(const Group& group);
v1::Status StatusOf(const Engine& engine, const Sequencer& sequencer);

// For `list`, `view`, the open `incidents` and the `status` of a series. A view lacks its events.
v1::Reply AnswerAboutSeries(const Engine& engine, const Sequencer& sequencer,
                            const v1::Request& request);

// What a `reset`, a `forget` or an `accept` asks for. Nothing for any other request.
struct Order {
  Command command;
  std::string series;
};
std::optional<Order> OrderIn(const v1::Request& request);

// The most items that one reply holds, for a request's `limit`.
std::size_t PageSize(std::uint32_t limit);

v1::Reply NoSuchSeries(std::string_view name);
v1::Reply NoSuchGroup(std::string_view name);

}  // namespace breakwatch
