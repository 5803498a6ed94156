#include "config/yaml_limits.h"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <sstream>
#include <vector>

namespace breakwatch {
namespace {

constexpr std::size_t kMostNodes = 500000;

// Some malformed input makes yaml-cpp report empty documents without end.
constexpr int kMostDocuments = 100;

class Measure : public YAML::EventHandler {
 public:
  explicit Measure(int deepest) : deepest_(deepest) {}

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (++documents_ > kMostDocuments) throw YAML::ParserException(mark, "stray punctuation");
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t /*anchor*/) override { Add(mark, 1); }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Add(mark, 1 + sizes_[anchor]);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    constexpr std::size_t kBytesPerNode = 64;
    sizes_[anchor] = value.size() / kBytesPerNode;
    Add(mark, 1 + sizes_[anchor]);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    Open(mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    Open(mark, anchor);
  }
  void OnSequenceEnd() override { Close(); }
  void OnMapEnd() override { Close(); }

 private:
  void Add(const YAML::Mark& mark, std::size_t nodes) {
    nodes_ += nodes;
    if (nodes_ <= kMostNodes) return;
    throw YamlLimitError(
        mark, fmt::format("with its aliases written out it has more than {} values", kMostNodes));
  }
  void Open(const YAML::Mark& mark, YAML::anchor_t anchor) {
    open_.emplace_back(anchor, nodes_);
    Add(mark, 1);
    if (std::ssize(open_) <= deepest_) return;
    throw YamlLimitError(mark,
                         fmt::format("it nests deeper than {} (limits.yaml_depth)", deepest_));
  }
  void Close() {
    sizes_[open_.back().first] = nodes_ - open_.back().second;
    open_.pop_back();
  }

  int deepest_;
  int documents_ = 0;
  std::size_t nodes_ = 0;
  std::vector<std::pair<YAML::anchor_t, std::size_t>> open_;  // With the count at its start.
  std::map<YAML::anchor_t, std::size_t> sizes_;
};

}  // namespace

void RequireModestYaml(const std::string& text, int deepest) {
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  Measure measure(deepest);
  while (parser.HandleNextDocument(measure)) {
  }
}

}  // namespace breakwatch
