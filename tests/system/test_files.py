"""The commands that work on files, with real series."""
import json

from harness import DATA, ROOT, TEXTBOOK, Case, of_kind, run, run_json


def quarters(time):
    return 4 * int(time[:4]) + int(time[-1])


def months(time):
    return 12 * int(time[:4]) + int(time[-2:])


class Replay(Case):
    def test_the_nile(self):
        events = run_json("replay", DATA / "nile.csv", *TEXTBOOK)
        (found,) = of_kind("break", events)
        self.assertAlmostEqual(int(found["break_time"]), 1899, delta=1)
        self.assertLessEqual(int(found["time"]), 1910)
        self.assertEqual([(e["verdict"], e["provisional"]) for e in events[events.index(found) + 1:]],
                         [("segmented_trend", True), ("segmented_trend", False)])

    def test_the_us_real_interest_rate(self):
        first, second = of_kind("break", run_json("replay", DATA / "real_interest.csv", *TEXTBOOK))
        self.assertAlmostEqual(quarters(first["break_time"]), quarters("1972-Q4"), delta=3)
        self.assertAlmostEqual(quarters(second["break_time"]), quarters("1980-Q4"), delta=3)

    def logged_breaks(self, file, column):
        return of_kind("break", run_json("replay", DATA / file, "--column", column, "--set",
                                         "false_alarm_every=1000", "--set", "transform=log"))

    def test_the_seat_belt_law(self):
        law = months("1983-02")
        (found,) = [event for event in self.logged_breaks("uk_driver_deaths.csv", "deaths")
                    if months(event["time"]) >= law]
        self.assertAlmostEqual(months(found["break_time"]), law, delta=2)
        self.assertLessEqual(months(found["time"]), law + 9)
        self.assertEqual((found["change"], found["direction"]), ("level", "down"))

    def test_the_calming_of_us_gdp(self):
        found = self.logged_breaks("us_macro.csv", "realgdp")[0]
        self.assertEqual((found["change"], found["direction"]), ("variance", "down"))
        self.assertTrue("1982" <= found["break_time"] < "1986", found["break_time"])

    def test_a_chosen_column_brings_its_regressors(self):
        events = run_json("replay", DATA / "denmark.csv", "--column", "LRM", "--set",
                          "regressors=LRY,IBO")
        (ready,) = [event for event in of_kind("ready", events) if event["series"] == "LRM"]
        self.assertEqual(ready["model"]["regressors"], ["LRY", "IBO"])

    def test_a_dry_run_prints_a_long_table_that_replays_alike(self):
        long = run("feed", DATA / "nile.csv", "--dry-run").stdout
        self.assertTrue(long.startswith("series,time,value\nflow,1871,1120\n"))
        self.assertEqual(run_json("replay", "-", *TEXTBOOK, input=long),
                         run_json("replay", DATA / "nile.csv", *TEXTBOOK))


class Test(Case):
    def test_reference_cases(self):
        cases = json.loads((ROOT / "tests/reference/cases.json").read_text())
        for case in [case for case in cases if case["test"] == "adf"]:
            with self.subTest(f"{case['test']} {case['file']} {case['flags']}"):
                (result,) = run_json("test", case["test"], DATA / case["file"],
                                     *case["flags"].split())
                for field, expected in case["expect"].items():
                    if isinstance(expected, list):
                        self.assertEqual(result[field], expected)
                    else:
                        self.assertAlmostEqual(result[field], expected,
                                               delta=case["tolerance"] * abs(expected))

    def test_segmented_trend(self):
        command = ["test", "segmented-trend", DATA / "nelson_plosser.csv", "--column", "real_gnp",
                   *"--log --lags 2 --break 1940 --cycle by-regime --omit 1930..1939".split()]
        (result,) = run_json(*command)
        self.assertAlmostEqual(result["statistic"], -5.29, delta=0.02)
        self.assertEqual((result["break_times"], result["lags"], result["observations"]),
                         (["1940"], 2, 49))
        self.assertEqual(set(result["critical_values"]), {"1%", "5%", "10%"})
        self.assertIn(result["conclusion"], run(*command).stdout)

    def test_from_and_to_cut_the_sample(self):
        (result,) = run_json("test", "adf", DATA / "real_interest.csv", "--lags", 0, "--from", 1970,
                             "--to", "1979-Q2")
        self.assertEqual(result["observations"], 37)

    def test_data_that_cannot_be_tested(self):
        rows = [f"{t},{t * t % 7}" for t in range(1, 40)]
        for lines, flags, cause in (
                (rows[:5], [], "too few observations"),
                (rows, ["--log"], "the one at 7 is 0"),
                (rows[:9] + ["10,"] + rows[10:], [], "no value at 10"),
                (rows[:9] + rows[10:], [], "no value between 9 and 11"),
                (rows + rows[:1], [], "t.csv:41: series 'a' already has the time 1"),
                ([f"{t},2" for t in range(40)], [], "constant")):
            table = self.write("t.csv", "\n".join(["t,a", *lines]))
            self.assertIn(cause, run("test", "adf", table, *flags, status=1).stderr)


class Usage(Case):
    def test_wrong_usage_exits_2_and_says_why(self):
        nile = DATA / "nile.csv"
        for arguments, cause in (
                ([], "Usage"),
                (["serv"], "did you mean 'serve'?"),
                (["replay"], "FILE is required"),
                (["replay", nile, "--column", "flwo"], "did you mean 'flow'?"),
                (["replay", nile, "--set", "warmup=3"], "warmup must be from 15"),
                (["check", self.write("c.yaml", "\nalert: {}")], "c.yaml:2: unknown key 'alert'"),
                (["test", "afd", nile], "did you mean 'adf'?"),
                (["test", "adf", nile, "--break", 1899], "adf does not take --break"),
                (["test", "adf", nile, "--lags", "many"], "--lags takes"),
                (["test", "segmented-trend", nile, "--break", 1700], "runs from 1871 to 1970"),
                (["status", "--connect", "7312"], "an endpoint looks like")):
            done = run(*arguments, status=2)
            self.assertIn(cause, done.stderr)
            self.assertEqual(done.stdout, "")

    def test_a_missing_table_exits_1(self):
        self.assertIn("cannot be read", run("replay", self.folder / "none.csv", status=1).stderr)

    def test_check_prints_settings_that_it_accepts(self):
        printed = run("check", self.write("a.yaml", "defaults: {warmup: 44}")).stdout
        self.assertIn("warmup: 44", printed)
        self.assertEqual(run("check", self.write("b.yaml", printed)).stdout, printed)

    def test_every_command_has_help(self):
        for command in "serve demo feed watch status replay test check".split():
            self.assertIn(command, run("--help").stdout)
            self.assertIn(f"Usage: breakwatch {command}", run(command, "--help").stdout)
