#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace breakwatch {

// Never reused, even for the same name.
using SeriesId = std::uint64_t;

// What became of an observation.
enum class Fate { kAccepted, kMissing, kDuplicate, kLate, kRejected, kRevised };

struct Receipt {
  Fate fate = Fate::kAccepted;
  std::string reason;  // Why, if it was rejected.
};

struct Counters {
  std::uint64_t accepted = 0;
  std::uint64_t missing = 0;
  std::uint64_t duplicates = 0;
  std::uint64_t late = 0;
  std::uint64_t rejected = 0;
  std::uint64_t revised = 0;
  std::uint64_t waiting = 0;  // For regressors; each later counts as accepted or missing.

  void Count(Fate fate) {
    // In the order of Fate.
    static constexpr std::array kCounters{&Counters::accepted,   &Counters::missing,
                                          &Counters::duplicates, &Counters::late,
                                          &Counters::rejected,   &Counters::revised};
    ++(this->*kCounters[static_cast<std::size_t>(fate)]);
  }
  void Add(const Counters& other) {
    accepted += other.accepted;
    missing += other.missing;
    duplicates += other.duplicates;
    late += other.late;
    rejected += other.rejected;
    revised += other.revised;
    waiting += other.waiting;
  }

  // Adds to the fields of the same names in an Acknowledgement or a Status.
  template <typename Message>
  void AddTo(Message& message) const {
    message.set_accepted(message.accepted() + accepted);
    message.set_missing(message.missing() + missing);
    message.set_duplicates(message.duplicates() + duplicates);
    message.set_late(message.late() + late);
    message.set_rejected(message.rejected() + rejected);
    message.set_revised(message.revised() + revised);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(accepted, missing, duplicates, late, rejected, revised, waiting);
  }
};

template <typename Message>
Counters CountersOf(const Message& message) {
  return {message.accepted(), message.missing(),  message.duplicates(),
          message.late(),     message.rejected(), message.revised()};
}

}  // namespace breakwatch
