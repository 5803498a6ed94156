#include "daemon/backend/intake.h"

#include <fmt/format.h>

#include "base/text.h"

namespace breakwatch {

void Intake::Take(std::size_t first, std::span<const Observation> rows) {
  if (learn_) {
    history_.assign(rows.begin(), rows.end());
    for (Observation& row : history_) row.learn = true;
    rows = history_;
  }
  const Account account = run_(rows);
  if (account.first_late && fates_.late == 0) {
    const Observation& late = rows[*account.first_late];
    warnings_.Warn(fmt::format("ignored a late observation: series {} is already past {}",
                               Quoted(late.series), FormatStamp(late.stamp.value_or(Stamp()))));
  }
  fates_.Add(account.fates);
  for (const auto& [row, reason] : account.rejections) {
    Note(first + row, fmt::format("series {}: {}", Quoted(rows[row].series), reason));
  }
}

void Intake::Reject(std::size_t row, const std::string& reason) {
  ++unreadable_;
  ++fates_.rejected;
  Note(row, reason);
}

void Intake::Note(std::size_t row, const std::string& reason) {
  constexpr std::size_t kMostListed = 1000;
  if (rejections_.size() == kMostListed) return;
  warnings_.Warn(fmt::format("rejected row {} of a message: {}", row, reason));
  rejections_.push_back({row, reason});
}

v1::Acknowledgement Intake::Acknowledgement() const {
  v1::Acknowledgement acknowledgement;
  fates_.AddTo(acknowledgement);
  for (const auto& [row, reason] : rejections_) {
    v1::Rejection& rejection = *acknowledgement.add_rejections();
    rejection.set_row(row);
    rejection.set_reason(reason);
  }
  return acknowledgement;
}

}  // namespace breakwatch
