#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/client/connection.h"
#include "daemon/tables/table_options.h"

// Each command takes its parsed arguments and returns the exit status. Wrong usage is thrown as
// std::invalid_argument or ConfigError, and other failures as any other exception.

namespace breakwatch::cli {

inline constexpr int kDone = 0;
inline constexpr int kFailed = 1;
inline constexpr int kWrongUsage = 2;

struct ConfigArguments {
  std::optional<std::string> file;
  std::vector<std::string> overrides;
};

struct TableArguments {
  std::string file;
  std::vector<std::string> columns;
  TableOptions options;
};

// How `test` and `analyze` cut and transform a table.
struct SampleArguments {
  TableArguments table;
  bool log = false;
  std::optional<std::string> from;
  std::optional<std::string> to;
};

int Serve(const ConfigArguments& config);

struct CheckArguments {
  ConfigArguments config;
  Connection connect;
  bool live = false;
};
int Check(const CheckArguments& arguments);

int Demo(bool stay);
int Keygen(const std::string& stem);

struct FeedArguments {
  TableArguments table;
  Connection connect;
  double rate = 0;
  std::optional<std::string> patience;
  bool follow = false;
  bool dry_run = false;
  bool learn = false;
};
int Feed(const FeedArguments& arguments);

struct WatchArguments {
  Connection connect;
  std::string since = "0";
  std::vector<std::string> series;
  std::vector<std::string> select;
  std::vector<std::string> kinds;
  bool no_follow = false;
  bool json = false;
};
int Watch(const WatchArguments& arguments);

struct StatusArguments {
  Connection connect;
  std::optional<std::string> series;
  std::string select;
  bool json = false;
};
int Status(const StatusArguments& arguments);

struct SeriesArguments {
  Connection connect;
  std::vector<std::string> series;
  std::string select;
};
int Reset(const SeriesArguments& arguments);
int Forget(const SeriesArguments& arguments);
int Accept(const SeriesArguments& arguments);

struct IncidentsArguments {
  Connection connect;
  std::optional<std::string> since;
  std::string select;
  bool json = false;
};
int Incidents(const IncidentsArguments& arguments);

// What `replay` asks of Prometheus, in place of a file.
struct QueryArguments {
  std::optional<std::string> source;  // One in the settings, which the other flags override.
  std::optional<std::string> prometheus;
  std::optional<std::string> query;
  std::optional<std::string> name;
  std::optional<std::string> every;
  std::optional<std::string> since;
  std::optional<std::string> until;
  std::optional<std::string> ca_file;
  std::optional<std::string> authorization_file;

  bool operator==(const QueryArguments&) const = default;
};

struct ReplayArguments {
  TableArguments table;
  QueryArguments query;
  ConfigArguments config;
  bool json = false;
  bool vintages = false;
};
int Replay(const ReplayArguments& arguments);

struct ReportArguments {
  ReplayArguments replay;  // Without a file, the report is of the daemon.
  Connection connect;
  std::optional<std::string> since;
  std::optional<std::uint64_t> after;
  std::optional<std::string> html;
};
int Report(const ReportArguments& arguments);

struct AnalyzeArguments {
  SampleArguments sample;
  ConfigArguments config;
  bool json = false;
  std::optional<std::string> html;
  int forecast = 0;
};
int Analyze(const AnalyzeArguments& arguments);

struct ValuesArguments {
  SampleArguments sample;
  ConfigArguments config;
  bool json = false;
  bool keep_units = false;
};
int PrintValues(const ValuesArguments& arguments);

struct TestArguments {
  ConfigArguments config;
  std::string name;
  SampleArguments sample;
  std::map<std::string, std::vector<std::string>> flags;  // The catalog's; empty if not given.
  bool json = false;
};
int Test(const TestArguments& arguments);

}  // namespace breakwatch::cli
