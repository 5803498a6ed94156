#pragma once

#include <cstdint>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "daemon/tables/table_reader.h"

// What the commands share in talking to a person.

namespace breakwatch::cli {

// To standard output, at once. Throws if that fails, as on a full disk.
void PrintLine(const std::string& line);

void PrintEvent(const v1::Event& event, bool json);

// To standard error, after the program's name.
void Complain(const std::string& problem);

// Reports the problems in a table, up to a screenful, while the rest of it is still used.
class ProblemReport {
 public:
  void Add(const std::string& problem);
  void AddRejection(const std::string& problem) {
    ++rejections_;
    Add(problem);
  }

  // Prints a summary of what became of the rows, and returns the exit status.
  int Finish(const std::string& verb, const v1::Acknowledgement& total,
             const Disorder& disorder) const;

 private:
  std::uint64_t count_ = 0;
  std::uint64_t rejections_ = 0;
};

// From this call on SIGINT and SIGTERM only set a flag; a second one ends the program.
void CatchInterrupts();
bool Interrupted();

}  // namespace breakwatch::cli
