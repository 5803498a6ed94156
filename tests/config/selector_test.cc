#include "config/selector.h"

#include "config/loader.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("Selectors match as in Prometheus") {
  const std::string name = R"(http{code="503",job="shop",path="/a,b\"}"})";
  for (const char* text :
       {"http", R"( http { job = 'shop', } )", R"({code=~"5..", job!="db"})", R"({absent=""})",
        R"({__name__=~"h.*p"})", R"({"http", "job"="shop"})", R"({code=~`\d+`})",
        R"({code=~"\\d+", absent!~".+"})", R"({path="/a,b\"}"})"}) {
    CAPTURE(text);
    CHECK(Selector::Parse(text).Matches(name));
  }
  for (const char* text : {"htt", R"({code=~"5"})", R"({code=~"5|x503"})", R"({absent!=""})",
                           R"(http{job="shop", job="db"})", R"({code!~"5.."})"}) {
    CAPTURE(text);
    CHECK_FALSE(Selector::Parse(text).Matches(name));
  }
  CHECK(Selector::Parse(R"({job="x", team="a"})").Matches(name, {{"job", "x"}, {"team", "a"}}));
  CHECK(Selector::Parse("us.gdp").Matches("us.gdp"));
}

TEST_CASE("Selectors leave the globs of earlier releases as they were") {
  const std::string name = R"(http{code="503",job="shop"})";
  for (const char* text : {"http{*", R"(*job="shop"*)", R"(http{code="5*)",
                           R"(http{code="5*",job="shop"})", R"(http{job="shop"})"}) {
    CAPTURE(text);
    CHECK(Selector::GlobOrParse(text).Matches(name));
  }
  CHECK_FALSE(Selector::GlobOrParse("http").Matches(name));
  CHECK(Selector::GlobOrParse("a{b=c}").Matches("a{b=c}"));
  CHECK_FALSE(Selector::Glob(R"(http{job="shop"})").Matches(name));
}

TEST_CASE("Selectors that are wrong get the place and the cause") {
  const auto [yaml, said] = GENERATE(table<std::string, std::string>(
      {{R"(series: [{select: 'm{job=app}'}])", "column 7, expected a value in quotes"},
       {R"(series: [{select: 'm{a="1" b="2"}'}])", "column 9, expected a comma or }"},
       {R"(series: [{select: 'm{a="1}'}])", "column 5, this quote is never closed"},
       {R"(series: [{select: 'm{a=~"\d"}'}])", "column 7, this backslash must be doubled"},
       {R"(series: [{select: 'http_*'}])", "column 6, a selector has no wildcards"},
       {R"(series: [{select: {job="a"}}])", "needs quotes around a selector"},
       {R"(series: [{select: '{}'}])", "needs a metric's name or a label"},
       {R"(series: [{select: a, match: b}])", "not both"},
       {R"(series: [{select: a, labels: {a b: c}}])", "labels must be names of letters"},
       {R"(groups: [{name: g, select: '{a=~"("}'}])", "column 5, the regular expression is wrong"},
       {R"(prometheus: {keep: ['m{job=app}']})", "prometheus.keep has a bad selector"},
       {R"(alertmanager: {select: 'm{a'})", "column 4, expected =, !=, =~ or !~"}}));
  CHECK_THROWS_WITH(ParseSettings(yaml, "f.yaml"), Says("f.yaml:1: ") && Says(said));
}

TEST_CASE("Selectors, labels and runbooks are printed as they are read") {
  const Settings settings = ParseSettings(R"(
defaults: {labels: {team: ops, env: prod}}
series: [{select: 'm{a=~"x|\\d"}', labels: {team: "a: b"}, runbook: "https://example.org/a#b"}]
groups: [{name: g, select: '{a="x"}', by: [job], labels: {team: web}}, {name: h, match: "m*"}]
prometheus: {keep: ['m{a="x"}', "n_*"], drop: ['{b!=""}']}
)",
                                          "f.yaml");
  CHECK(settings.For(R"(m{a="1"})").labels == Labels{{"team", "a: b"}, {"env", "prod"}});
  CHECK(settings.For("m").labels == Labels{{"team", "ops"}, {"env", "prod"}});
  CHECK(ParseSettings(PrintSettings(settings), "") == settings);
  CHECK(settings.prometheus.Keeps(R"(m{a="x",c="1"})"));
  CHECK_FALSE(settings.prometheus.Keeps(R"(n_1{b="1"})"));
}

TEST_CASE("Selectors of plain values give the name that remote write would") {
  CHECK(CanonicalName(R"(m{z="1", a="\"", e=""})") == R"(m{a="\"",z="1"})");
  CHECK(CanonicalName(R"({__name__="m"})") == "m");
  CHECK_FALSE(CanonicalName(R"(m{a=~"1"})"));
}

}  // namespace
}  // namespace breakwatch::testing
