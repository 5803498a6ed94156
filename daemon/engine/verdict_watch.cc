#include "daemon/engine/verdict_watch.h"

#include <utility>

#include "daemon/engine/outputs.h"

namespace breakwatch {
namespace {

Verdict VerdictOf(Form form) {
  return form == Form::kDifference ? Verdict::kDifferenceStationary
         : form == Form::kTrend    ? Verdict::kTrendStationary
                                   : Verdict::kStationary;
}

}  // namespace

std::optional<VerdictWatch::Turn> VerdictWatch::Look(const Monitor& monitor, Level level) {
  constexpr double kSlowStep = 86400;
  constexpr std::int64_t kLookAtFastEvery = 256;
  if (!monitor.settled()) return std::nullopt;
  // A classification costs as much as a thousand observations, so a fast series gets one only
  // while its model is at odds with its verdict.
  if (monitor.spacing().SecondsPerStep().value_or(0) < kSlowStep) {
    if (monitor.history().end() % kLookAtFastEvery != 0) return std::nullopt;
    const Verdict modelled = VerdictOf(monitor.form());
    if (!held_) held_ = modelled;
    if (!doubted_ && FateOfShocks(*held_) == FateOfShocks(modelled)) return std::nullopt;
  }
  std::optional<ClassificationRequest> present = monitor.Present();
  if (!present) return std::nullopt;
  const Verdict now = AssessSafely(present->sample, {}, {.level = level}, held_).verdict;
  const bool differs =
      now != Verdict::kInconclusive && (!held_ || FateOfShocks(now) != FateOfShocks(*held_));
  if (!std::exchange(doubted_, differs) || !differs) return std::nullopt;
  doubted_ = false;
  const std::optional<Verdict> held = std::exchange(held_, now);
  if (!held) return std::nullopt;
  return Turn{*held, *std::move(present)};
}

void VerdictWatch::Note(const ClassificationRequest& request, Level level) {
  doubted_ = false;
  if (!request.provisional) held_ = AssessSafely(request.sample, {}, {.level = level}).verdict;
}

}  // namespace breakwatch
