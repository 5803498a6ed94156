#pragma once

#include "daemon/messages/sentences.h"

// The `message` of an incident's events, worded from their other fields.

namespace breakwatch {

// For one that opens or is updated. `gap` is the mean time between observations, in seconds.
std::string IncidentSentence(const v1::Event& event, Transform transform, StepName step,
                             std::optional<double> gap);
std::string SilenceSentence(const v1::Event& event, double seconds);

// `before` is what the incident's last event said.
std::string ClosingSentence(const v1::Event& event, const v1::Incident& before,
                            Transform transform);

// "critical: level up since 2020-03, at 0.2, where about 0.005 was expected".
std::string IncidentPhrase(const v1::Incident& incident, Transform transform);

// "Warning", "Now critical" and so on.
std::string_view SeverityHead(const v1::Incident& incident);

// "about once in 23 days", or "unprecedented".
std::string RarityPhrase(double rarity, std::optional<double> gap);

}  // namespace breakwatch
