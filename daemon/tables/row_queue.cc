#include "daemon/tables/row_queue.h"

#include <fmt/format.h>

#include <span>
#include <utility>

#include "base/text.h"
#include "daemon/tables/delimited.h"

namespace breakwatch::tables {
namespace {

constexpr std::size_t kMostBytesAhead = 64 << 20;
constexpr std::size_t kMostLinesInRow = 50;
constexpr std::size_t kLinesTried = 200;
constexpr std::size_t kBytesTried = 1 << 18;

std::size_t Footprint(const Row& row) {
  return sizeof(Row) + row.text.size() + row.cells.size() * sizeof(std::string_view);
}

// Around a table that was copied from Markdown.
bool IsFence(std::string_view line) {
  return line.starts_with("```") && line.find_first_of(",;\t") == std::string_view::npos;
}

// Excel's first line, sep=;
std::optional<char> DeclaredSeparator(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || Lower(line.substr(0, 4)) != "sep=") return std::nullopt;
  return line[4];
}

}  // namespace

RowQueue::RowQueue(std::deque<NumberedLine> start, LineReader* rest, std::optional<char> separator)
    : start_(std::move(start)), rest_(rest), sheet_(rest == nullptr ? nullptr : rest->sheet()) {
  if (const auto declared = start_.empty() ? std::nullopt : DeclaredSeparator(start_[0].text)) {
    separator = separator.value_or(*declared);
    start_.pop_front();
  }
  std::vector<std::string_view> tried;
  std::size_t bytes = 0;
  for (const auto& [number, text] : start_) {
    if (tried.size() == kLinesTried || (bytes > kBytesTried && tried.size() > 10)) break;
    if (Trim(text).empty() || IsFence(text) || text.starts_with("//") ||
        (text.starts_with('#') && tried.size() > 1))
      continue;
    if (text.starts_with('#') ||
        (tried.size() == 1 && tried[0].starts_with('#') && !StartsWithDigit(text))) {
      tried.clear();  // Of the comments above a table, only the last can be its header.
    }
    tried.push_back(text);
    bytes += text.size();
  }
  if (!separator && !tried.empty() && LooksLikeJson(tried[0])) {
    json_.emplace();
  } else if (sheet_ == nullptr) {
    separator_ = separator ? *separator : DetectSeparator(tried);
  }
}

std::optional<std::string_view> RowQueue::NextLine() {
  if (!start_.empty()) {
    line_ = std::move(start_.front());
    start_.pop_front();
    return line_.text;
  }
  if (rest_ == nullptr) return std::nullopt;
  const auto text = rest_->Next();
  line_.number = rest_->line();
  return text;
}

// A quoted cell may hold line ends. If it is not soon closed properly, its quote is a stray one,
// and the lines after it are rows of their own.
void RowQueue::JoinLines(std::string_view first, Row& row) {
  std::string joined(first);
  for (std::size_t taken = 0; taken < kMostLinesInRow; ++taken) {
    if (taken == start_.size()) {
      const auto text = rest_ == nullptr || rest_->Paused() ? std::nullopt : rest_->Next();
      if (!text) break;
      start_.push_back({rest_->line(), std::string(*text)});
    }
    joined.append(" ").append(start_[taken].text);
    if (start_[taken].text.find('"') == std::string::npos) continue;
    const Quoting quoting = SplitRow(joined, separator_, row);
    if (quoting == Quoting::kLoose) break;
    if (quoting == Quoting::kSound) {
      start_.erase(start_.begin(), start_.begin() + static_cast<std::ptrdiff_t>(taken) + 1);
      return;
    }
  }
  row.cells.clear();
  row.damage = "a quote is not closed";
}

bool RowQueue::Read(Row& row) {
  row.after_blank = false;
  row.damage.clear();
  if (!(sheet_ != nullptr ? sheet_->Next(row) : ReadText(row))) return false;
  if (row.cells.size() > kMostColumns) {
    row.cells = {};
    row.damage = fmt::format("the row has more than the limit of {} columns", kMostColumns);
  }
  TakeAside(row);
  return true;
}

void RowQueue::SetAside(std::size_t column, bool vintage) {
  aside_.emplace_back(column, vintage);
  for (Row& row : ahead_) TakeAside(row, aside_.size() - 1);
}

void RowQueue::TakeAside(Row& row, std::size_t from) const {
  for (const auto& [column, vintage] : std::span(aside_).subspan(from)) {
    if (vintage) row.vintage = row[column];
    const auto at = static_cast<std::ptrdiff_t>(column);
    if (column < row.cells.size()) row.cells.erase(row.cells.begin() + at);
    if (column < row.types.size()) row.types.erase(row.types.begin() + at);
  }
}

bool RowQueue::ReadText(Row& row) {
  while (true) {
    if (json_ && json_->Next(row)) {
      row.line = line_.number;
      return true;
    }
    const auto text = NextLine();
    if (!text) return false;
    if (IsFence(*text)) continue;
    if (json_) {
      if (!text->starts_with('#') && !text->starts_with("//")) json_->Parse(*text);
      continue;
    }
    row.line = line_.number;
    if (SplitRow(*text, separator_, row) == Quoting::kOpen) JoinLines(*text, row);
    if (row.Width() > 0 || !row.damage.empty() || row.cells.size() > kMostColumns) return true;
    row.after_blank = true;
  }
}

const Row* RowQueue::Pop() {
  if (std::exchange(popped_, false)) {
    bytes_ahead_ -= Footprint(ahead_.front());
    ahead_.pop_front();
  }
  if (ahead_.empty()) return Read(reused_) ? &reused_ : nullptr;
  popped_ = true;
  return &ahead_.front();
}

const Row* RowQueue::Peek(std::size_t skip) {
  while (held() <= skip) {
    if (bytes_ahead_ > kMostBytesAhead) return nullptr;
    if (!Read(ahead_.emplace_back())) {
      ahead_.pop_back();
      return nullptr;
    }
    bytes_ahead_ += Footprint(ahead_.back());
  }
  return &ahead_[skip + (popped_ ? 1 : 0)];
}

Rows RowQueue::Sample() {
  // Blank lines at the end of the start must not lead to a wait for more.
  LineReader* const rest = rest_;
  Rows rows;
  while (true) {
    const bool may_continue =
        !start_.empty() && !json_ &&
        std::count(start_[0].text.begin(), start_[0].text.end(), '"') % 2 == 1;
    rest_ = may_continue ? rest : nullptr;
    if (sheet_ != nullptr && rows.size() > 10 &&
        (rows.size() >= kSampleLines || bytes_ahead_ > 4 * kSampleBytes))
      break;
    const Row* row = Peek(rows.size());
    if (row == nullptr) break;
    rows.push_back(row);
  }
  rest_ = rest;
  return rows;
}

}  // namespace breakwatch::tables
