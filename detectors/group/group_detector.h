#pragma once

#include <array>
#include <span>

#include "detectors/group/attribution.h"
#include "detectors/group/member_scorer.h"

namespace breakwatch {

// Finds a shift that is faint in many of a group's members or plain in a few, by pooling their
// scores. docs/groups.md has the method. A round takes constant time for each member.
class GroupDetector {
 public:
  struct Value {
    std::uint32_t member = 0;
    double value = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(member, value);
    }
  };

  // Members are numbered from 0. One that is cleared starts afresh, and can stand for another
  // series.
  void AddMember();
  void ClearMember(std::size_t member);

  // Takes one round, with no member in it twice. `false_alarm_every` is in rounds.
  std::optional<GroupBreak> Observe(std::span<const Value> round, double false_alarm_every);

  const ScoreTable& table() const { return table_; }
  bool monitoring() const;
  double statistic() const { return statistic_; }
  double Threshold(double false_alarm_every) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, members_)(2, table_)(3, mean_)(4, pools_)(5, correlation_)(6, scored_)(7, statistic_)(
        8, quiet_until_)(9, strikes_)(10, raised_)(11, since_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(members_.size() == table_.members() && Within(raised_, 0, 2) &&
                             scored_ >= 0 && IsIndex(since_) && since_ <= table_.end());
  }

 private:
  static constexpr std::size_t kScales = 4;

  // Fading sums of scores, at each time scale. They have unit variance if the scores are
  // independent, and are held against the variance that they have had, if that is more.
  struct Sums {
    std::array<float, kScales> sums{};
    std::array<float, kScales> variances{1, 1, 1, 1};

    // Returns their squares, in units of that variance.
    std::array<float, kScales> Add(float score, float gain);

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(sums, variances);
    }
  };

  struct Member {
    MemberScorer scorer;
    Sums sums;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(scorer, sums);
    }
  };

  // What a pooled statistic has been like, in which correlation between the members shows.
  struct Pool {
    double mean = 0;
    double variance = 1;

    double Standardise(double statistic, double gain);

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(mean, variance);
    }
  };

  double CommonStatistic(double sum, double count, double gain);
  double OwnStatistic(double sum, double count, double gain);
  void BeginRegime();

  std::vector<Member> members_;
  ScoreTable table_;
  Sums mean_;
  std::array<Pool, 2 * kScales> pools_;
  double correlation_ = 0;  // The mean one between two members' scores.
  double scored_ = 0;       // Rounds.
  double statistic_ = 0;
  double strikes_ = 0;      // Alarms beyond the budget.
  std::int64_t since_ = 0;  // The round after the last break's alarm.
  std::int64_t quiet_until_ = 0;
  int raised_ = 0;             // Rounds in a row above the threshold, up to 2.
  std::vector<Value> scores_;  // Of the round at hand.
};

}  // namespace breakwatch
