#pragma once

#include <span>
#include <string>
#include <vector>

#include "daemon/messages/observation.h"

namespace breakwatch {

// Receives a message's rows in order. A row that cannot be read does not stop the rest.
class RowSink {
 public:
  virtual ~RowSink() = default;

  // The rows from number `first` on.
  virtual void Take(std::size_t first, std::span<const Observation> rows) = 0;
  virtual void Reject(std::size_t row, const std::string& reason) = 0;
};

// Numbers rows and hands them to a sink in runs. Their names must last until Finish.
class RowWriter {
 public:
  // `buffer` is only there to be used again by the next writer.
  RowWriter(RowSink& sink, std::vector<Observation>& buffer) : sink_(sink), rows_(buffer) {
    rows_.clear();
  }

  // A new row to fill in.
  Observation& Add() {
    constexpr std::size_t kLongestRun = 1024;  // Alerts wait for the end of their run.
    if (rows_.size() == kLongestRun) Finish();
    return rows_.emplace_back();
  }

  // Takes back the row that was added last.
  void Reject(const std::string& reason) {
    rows_.pop_back();
    Finish();
    sink_.Reject(first_++, reason);
  }

  void Finish() {
    if (!rows_.empty()) sink_.Take(first_, rows_);
    first_ += rows_.size();
    rows_.clear();
  }

 private:
  RowSink& sink_;
  std::vector<Observation>& rows_;
  std::size_t first_ = 0;
};

}  // namespace breakwatch
