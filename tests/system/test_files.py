"""The commands that work on files, with real series."""
import json
import random
import tempfile

from harness import DATA, ROOT, TEXTBOOK, Case, of_kind, run, run_json


def quarters(time):
    return 4 * int(time[:4]) + int(time[-1])


def months(time):
    return 12 * int(time[:4]) + int(time[-2:])


class Replay(Case):
    def test_the_textbook_breaks_are_found_at_the_default_budget(self):
        for words, dates in ((["nile.csv", "--set", "warmup=20"], ["1899"]),
                             (["real_interest.csv"], ["1972-Q4", "1980-Q1"]),
                             (["us_macro.csv", "--column", "realgdp", "--set", "transform=log"],
                              ["1984-Q2"])):
            events = of_kind("break", run_json("replay", DATA / words[0], *words[1:]))
            self.assertEqual([event["break_time"] for event in events], dates)

    def test_white_noise_is_seldom_announced_as_a_random_walk(self):
        draw = random.Random(1)
        rows = ["series,time,value"]
        for i in range(400):
            walk = 0
            for t in range(40):
                walk += draw.gauss(0, 1)
                rows += [f"noise{i},{t},{draw.gauss(0, 1)}", f"walk{i},{t},{walk}"]
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            print("\n".join(rows), file=file, flush=True)
            walks = [event["series"][0] for event in of_kind("ready", run_json("replay", file.name))
                     if "a random walk" in event["message"]]
        self.assertLessEqual(walks.count("n"), 12)
        self.assertGreaterEqual(walks.count("w"), 350)

    def test_the_nile(self):
        events = run_json("replay", DATA / "nile.csv", *TEXTBOOK)
        (found,) = of_kind("break", events)
        self.assertAlmostEqual(int(found["break_time"]), 1899, delta=1)
        self.assertLessEqual(int(found["time"]), 1910)
        later = events[events.index(found) + 1:]
        self.assertEqual([(event["verdict"], event["provisional"]) for event in later],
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
        self.assertLessEqual(months(found["time"]), law + 15)
        self.assertEqual((found["change"], found["direction"]), ("level", "down"))

    def test_the_calming_of_us_gdp(self):
        found = self.logged_breaks("us_macro.csv", "realgdp")[0]
        self.assertEqual((found["change"], found["direction"]), ("variance", "down"))
        self.assertTrue("1982" <= found["break_time"] < "1986", found["break_time"])

    def test_us_gdp_is_not_called_stationary_in_2008(self):
        events = run_json("replay", DATA / "us_macro.csv", "--column", "realgdp", "--set",
                          "false_alarm_every=1000", "--set", "transform=log")
        latest = of_kind("classification", events)[-1]
        self.assertGreaterEqual(latest["time"], "2008")
        self.assertEqual(latest["shocks"], "stay")
        self.assertNotIn("high", latest["half_life"])
        self.assertNotIn("falling", latest["message"])
        for point in latest["forecast"]:
            self.assertEqual(quarters(point["time"]), quarters(latest["time"]) + point["steps"])
            self.assertTrue(5000 < point["low"] < point["value"] < point["high"] < 25000, point)

    def test_analyze_forecasts_each_step_and_notes_what_it_does_not_apply(self):
        months = "".join(f"{2001 + t // 12}-{t % 12 + 1:02}-01,{t % 12 + t * t % 7 / 10}\n"
                         for t in range(96))
        done = run("analyze", "-", "--json", "--forecast", "14", "--set", "min_change=2",
                   input="date,y\n" + months)
        forecast = json.loads(done.stdout)["forecast"]
        self.assertEqual([point["steps"] for point in forecast], list(range(1, 15)))
        self.assertEqual([forecast[0]["time"], forecast[-1]["time"]], ["2009-01-01", "2010-02-01"])
        for step, point in enumerate(forecast):
            self.assertAlmostEqual(point["value"], step % 12 + 0.2, delta=0.4)
        self.assertIn("min_change", done.stderr)

    def test_a_chosen_column_brings_its_regressors(self):
        events = run_json("replay", DATA / "denmark.csv", "--column", "LRM", "--set",
                          "regressors=LRY,IBO")
        (ready,) = [event for event in of_kind("ready", events) if event["series"] == "LRM"]
        self.assertEqual(ready["model"]["regressors"], ["LRY", "IBO"])

    def test_an_absent_regressor_is_named(self):
        done = run("replay", DATA / "nile.csv", "--set", "regressors=rain", status=1)
        self.assertIn("has no series 'rain'", done.stderr)

    def test_a_dry_run_prints_a_long_table_that_replays_alike(self):
        long = run("feed", DATA / "nile.csv", "--dry-run").stdout
        self.assertTrue(long.startswith("series,time,value\nflow,1871,1120\n"))
        self.assertEqual(run_json("replay", "-", *TEXTBOOK, input=long),
                         run_json("replay", DATA / "nile.csv", *TEXTBOOK))


class Test(Case):
    def check_cases(self, file):
        for case in json.loads((ROOT / "tests/reference" / file).read_text()):
            with self.subTest(f"{case['test']} {case['file']} {case['flags']}"):
                (result,) = run_json("test", case["test"], DATA / case["file"],
                                     *case["flags"].split())
                for path, expected in case["expect"].items():
                    found = result
                    for key in path.split("."):
                        found = found[int(key) if isinstance(found, list) else key]
                    if isinstance(expected, (list, str)):
                        self.assertEqual(found, expected, path)
                    else:
                        self.assertAlmostEqual(found, expected, msg=path,
                                               delta=case["tolerance"] * abs(expected))

    def test_the_answers_of_r_and_of_printed_tables(self):
        self.check_cases("cases.json")

    def test_the_answers_of_independent_formulas(self):
        self.check_cases("independent.json")

    def test_each_regime_has_the_coefficients_of_r(self):
        # From lm(LRM ~ LRY + IBO), and NeweyWest(lag = 2, prewhite = FALSE, adjust = FALSE).
        values = [5.72510093, 1.06618736, -2.11475435, 2.01630114, 1.6793342, -1.66770851]
        plain = [0.910420923, 0.160855592, 0.48603, 1.53700204, 0.246504829, 0.472010233]
        hac = [0.848681735, 0.145798912, 0.321783472, 2.04745699, 0.327474121, 0.61946879]
        data = [DATA / "denmark.csv", "--column", "LRM", "--x", "LRY,IBO"]
        for flags, errors in (([], plain), (["--hac-lags", 2], hac)):
            (result,) = run_json("test", "chow", *data, "--break", "1981-Q1", *flags)
            found = [one for regime in result["regimes"] for one in regime["coefficients"]]
            self.assertEqual([one["regressor"] for one in found], ["intercept", "LRY", "IBO"] * 2)
            for one, value, error in zip(found, values, errors):
                self.assertAlmostEqual(one["value"], value, places=7)
                self.assertAlmostEqual(one["standard_error"], error, places=7)
        (searched,) = run_json("test", "bai-perron", *data, "--count", 1, "--hac")
        (given,) = run_json("test", "chow", *data, "--break", *searched["break_times"], "--hac")
        self.assertEqual(searched["regimes"], given["regimes"])

    def test_a_trim_keeps_the_date_from_the_ends_and_is_recorded(self):
        (result,) = run_json("test", "zivot-andrews", DATA / "nile.csv", "--trim", 0.35, "--log")
        self.assertTrue(1906 <= int(result["break_times"][0]) <= 1936)
        self.assertEqual(result["settings"], {"trim": "0.35", "log": "true"})
        self.assertEqual(f"breakwatch {result['version']}", run("--version").stdout.strip())

    def test_a_decomposition_is_csv(self):
        header, *rows = run("test", "hodrick-prescott", DATA / "nile.csv").stdout.splitlines()
        self.assertEqual((header, len(rows)), ("series,time,value,trend,cycle", 100))
        series, time, value, trend, cycle = rows[0].split(",")
        self.assertEqual((series, time, value), ("flow", "1871", "1120"))
        self.assertAlmostEqual(float(trend) + float(cycle), 1120)

    def test_the_nine_models_are_one_table(self):
        (result,) = run_json("test", "rappoport-reichlin", DATA / "nelson_plosser.csv", "--log",
                             "--column", "real_gnp")
        self.assertEqual([part["test"].split()[0] for part in result["parts"]],
                         "(i) (ii) (iii) (iv) (v) (vi) (vii) (viii) (ix)".split())
        self.assertAlmostEqual(result["statistic"], -5.29, delta=0.02)

    def test_several_series_are_cut_to_the_span_that_they_share(self):
        (result,) = run_json("test", "engle-granger", DATA / "nelson_plosser.csv", "--log",
                             "--column", "money_stock", "--x", "nominal_gnp", "--lags", 0)
        self.assertEqual(result["observations"], 1970 - 1909)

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


class Analyze(Case):
    def test_a_referee_gets_the_evidence_and_the_settings(self):
        (nile,) = run_json("analyze", DATA / "nile.csv", "--set", "season=none")
        self.assertEqual((nile["breaks"][0]["test"], nile["settings"]["season"]), ("levels", "0"))
        self.assertLess(nile["breaks"][0]["p_value"], 1e-4)
        self.assertIn(nile["version"], run("--version").stdout)
        (gdp,) = run_json("analyze", DATA / "us_macro.csv", "--column", "realgdp", "--log")
        wild, calm = gdp["volatility"]
        self.assertEqual([calm["from_time"]], gdp["variance_break_times"])
        self.assertAlmostEqual(wild["standard_deviation"], 1.05, delta=0.1)
        self.assertAlmostEqual(calm["standard_deviation"], 0.55, delta=0.1)

    def test_a_relation_has_the_coefficients_of_each_regime(self):
        draw = random.Random(1).gauss
        xs = [draw(0, 1) for _ in range(400)]
        table = self.write("t.csv", "t,x,y\n" + "".join(
            f"{t},{'' if t == 7 else x},{(1 if t < 250 else 2) * x + draw(0, 0.5)}\n"
            for t, x in enumerate(xs)))
        (result,) = run_json("analyze", table, "--column", "y", "--set", "regressors=x")
        (found,) = [one for one in result["breaks"] if one["significant"]]
        self.assertEqual(found["change"], "relation")
        self.assertAlmostEqual(int(found["time"]), 250, delta=5)
        for segment, beta in ((result["segments"][0], 1), (result["current"], 2)):
            slope = segment["coefficients"][1]
            self.assertAlmostEqual(slope["value"], beta, delta=3 * slope["standard_error"])
        self.assertIn("no series 'z'",
                      run("analyze", table, "--set", "regressors=z", status=1).stderr)

    def test_a_bubble_is_explosive_in_hindsight_and_live(self):
        draw = random.Random(1).gauss
        values = [100]
        for t in range(1, 260):
            values.append((1 if t < 200 else 1.03) * values[-1] + draw(0, 1))
        table = self.write("t.csv", "t,p\n" + "".join(f"{t},{p}\n" for t, p in enumerate(values)))
        (result,) = run_json("analyze", table)
        self.assertEqual((result["verdict"], result["shocks"]), ("explosive", "grow"))
        last = of_kind("classification", run_json("replay", table))[-1]
        self.assertEqual((last["verdict"], last["shocks"]), ("explosive", "grow"))

    def test_two_transforms_are_refused(self):
        done = run("analyze", DATA / "nile.csv", "--log", "--set", "transform=difference", status=1)
        self.assertIn("--log conflicts with its setting transform=difference", done.stderr)

    def test_known_breaks_are_found_and_significant(self):
        for file, dates in (("nile.csv", ["1899"]), ("real_interest.csv", ["1972-Q4", "1980-Q4"])):
            (result,) = run_json("analyze", DATA / file)
            self.assertEqual((result["verdict"], result["break_times"]), ("segmented_trend", dates))
            self.assertEqual(len(result["segments"]), len(dates) + 1)
            for found in result["breaks"]:
                self.assertTrue(found["significant"])
                self.assertLessEqual(found["interval"]["from_index"], found["index"])
            self.assertIn(result["message"], run("analyze", DATA / file).stdout)

    def test_a_season_is_set_aside(self):
        (result,) = run_json("analyze", DATA / "uk_driver_deaths.csv", "--log")
        self.assertEqual(result["season"], 12)
        self.assertIn("1983-02", result["break_times"])

    def test_each_series_gets_a_verdict_and_a_reason(self):
        rows = [f"{t},3,{t / 10},{t * t % 7 if t < 6 else ''}," for t in range(60)]
        results = run_json("analyze", self.write("t.csv", "\n".join(["t,a,b,c,d", *rows])))
        self.assertEqual([(result["verdict"], result["break_indices"]) for result in results],
                         [("deterministic", [])] * 2 + [("inconclusive", [])] * 2)
        self.assertIn("too few observations", results[2]["message"])

    def test_the_configuration_chooses_further_tests(self):
        further = ["--set", "classification.tests=pp,perron,johansen"]
        event = of_kind("classification", run_json("replay", DATA / "nile.csv", *further,
                                                   *TEXTBOOK))[-1]
        for result in (event, run_json("analyze", DATA / "nile.csv", *further)[0]):
            pp, perron, johansen = result["tests"][-3:]
            self.assertEqual((pp["test"], perron["break_times"]), ("pp", ["1899"]))
            self.assertIn("Not run", johansen["conclusion"])
            self.assertEqual(result["shocks"], "fade")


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
                (["test", "adf", nile, "--lags", 5, "--max-lags", 2], "more than --max-lags"),
                (["analyze", nile, "--from", 1950, "--to", 1900], "is after --to"),
                (["test", "adf", nile, "--lags", "many"], "--lags takes"),
                (["test", "segmented-trend", nile, "--break", 1700], "runs from 1871 to 1970"),
                (["test", "rappoport-reichlin", DATA / "denmark.csv"], "needs --break TIME"),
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
        for command in "serve demo feed watch status replay analyze test check".split():
            self.assertIn(command, run("--help").stdout)
            self.assertIn(f"Usage: breakwatch {command}", run(command, "--help").stdout)
