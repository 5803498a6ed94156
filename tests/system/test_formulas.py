"""Growth rates, FRED-MD's codes and derived series, against pandas."""
import io
import json
import signal
import sys

import numpy as np
import pandas as pd

from harness import ROOT, Case, Daemon, by_series, of_kind, run, run_json, wait_until
from test_cluster import Servers, await_workers

sys.path.insert(0, str(ROOT / "python"))
import breakwatch  # noqa: E402


def derived(**formulas):
    return "--set=derived=" + json.dumps([{"name": name, "formula": formula}
                                          for name, formula in formulas.items()])


def prices(frequency="MS", length=240, holes=True):
    """Two indices. The growth of the first jumps after two thirds of the time."""
    noise = np.random.default_rng(1)
    growth = noise.normal(0.002, 0.001, (length, 2))
    growth[2 * length // 3:, 0] += 0.01
    frame = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), columns=["a", "b"],
                         index=pd.date_range("1990-01-01", periods=length, freq=frequency))
    if holes:
        frame.iloc[[30, 31, 77], 0] = frame.iloc[[50, 100], 1] = np.nan
    return frame.rename_axis("time")


def rows_of(frame):
    return [{"series": name, "time": str(time.date()), "value": value}
            for (time, name), value in frame.stack().dropna().items()]


def gist(events):
    return [(event["time"], event["break_time"], event["change"], event["direction"])
            for event in of_kind("break", events)]


class Tables(Case):
    def table(self, frame):
        return self.write("table.csv", frame.to_csv())

    def assert_values(self, table, name, expected, *flags):
        text = run("values", table, "--column", name, *flags).stdout
        found = pd.read_csv(io.StringIO(text), index_col="time", parse_dates=True)["value"]
        expected = expected.replace([np.inf, -np.inf], np.nan).dropna()
        self.assertEqual(list(found.index), list(expected.index))
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)

    def test_growth_rates_match_pandas_across_gaps(self):
        for frequency, per_year in (("MS", 12), ("M", 12), ("BM", 12), ("QS", 4), ("AS", 1),
                                    ("W", 365.25 / 7)):
            a = prices(frequency)["a"]
            ratio = a / a.shift()
            for transform, expected in (("growth", ratio), ("annualised_growth", ratio ** per_year),
                                        ("year_on_year", a / a.shift(round(per_year)))):
                with self.subTest(frequency=frequency, transform=transform):
                    self.assert_values(self.table(a.dropna()), "a", 100 * (expected - 1),
                                       f"--set=transform={transform}")

    def test_holidays_are_no_gaps_and_a_year_keeps_to_the_date(self):
        a = prices("B", 900)["a"].dropna()
        self.assert_values(self.table(a), "a", 100 * a.pct_change(), "--set=transform=growth")
        a = prices("D", 1200)["a"]
        before = a.reindex(a.index - pd.DateOffset(years=1)).values
        self.assert_values(self.table(a), "a", 100 * (a / before - 1),
                           "--set=transform=year_on_year")

    def test_a_sample_takes_its_first_rates_from_the_values_before_it(self):
        a = prices()["a"]
        self.assert_values(self.table(a), "a", (100 * (a / a.shift(12) - 1))["2000":],
                           "--set=transform=year_on_year", "--from=2000")

    def test_each_command_sees_what_it_would_in_a_table_from_pandas(self):
        frame = prices(holes=False)
        for flag, name, values in (
                ("--set=transform=growth", "a", 100 * frame["a"].pct_change()),
                ("--set=transform=year_on_year", "a", 100 * frame["a"].pct_change(12)),
                (derived(c="a / a(-1) - b / b(-1)"), "c", frame.pct_change().eval("a - b"))):
            own = [self.table(frame), "--column", name, flag]
            plain = self.write("plain.csv", values.dropna().rename(name).to_csv())
            self.assertAlmostEqual(run_json("test", "adf", *own)[0]["statistic"],
                                   run_json("test", "adf", plain)[0]["statistic"])
            self.assertEqual(run_json("analyze", *own)[0]["break_times"],
                             run_json("analyze", plain)[0]["break_times"])
            found, expected = (
                [(event["time"], round(event["incident"]["value"], 6))
                 for event in of_kind("incident", by_series(run_json("replay", *table))[name])]
                for table in (own, [plain]))
            self.assertEqual(found[0], expected[0])

    def test_a_year_needs_times(self):
        table = self.write("bare.csv", "a\n" + "1.5\n2.5\n" * 50)
        for command, status in (("replay", 1), ("analyze", 2)):
            self.assertIn("has no times",
                          run(command, table, "--set=transform=year_on_year", status=status).stderr)

    def test_the_row_of_codes_applies_unless_a_transform_is_set(self):
        a = prices(holes=False)["a"]
        log = np.log(a)
        coded = [a, a.diff(), a.diff().diff(), log, 100 * log.diff(), 100 * log.diff().diff(),
                 100 * a.pct_change().diff()]
        header, rows = pd.DataFrame({f"x[{i}]": a for i in range(7)}).to_csv().split("\n", 1)
        table = self.write("md.csv", f"{header}\nTransform:,1,2,3,4,5,6,7\n{rows}")
        for i, expected in enumerate(coded):
            self.assert_values(table, f"x[{i}]", expected)
        self.assert_values(table, "x[4]", a, "--set=transform=none")
        self.assert_values(table, "x[4]", log, "--log")
        done = run("replay", table, "--json", "--set=series=[{match: 'x[5]', transform: log}]")
        ready = of_kind("ready", map(json.loads, done.stdout.splitlines()))
        self.assertEqual([event["model"]["transform"] for event in ready],
                         ["none", "difference", "second_difference", "log", "log_growth", "log",
                          "growth_change"])
        self.assertIn("log_growth to 1 series (code 5)", done.stderr)

    def test_formulas_match_pandas_across_gaps(self):
        frame = prices()
        a, b = frame["a"], frame["b"]
        table = self.table(frame.assign(**{"S&P 500": b}))
        for formula, expected in (
                ("a - b - 1", a - b - 1), ("100 * a / `S&P 500` / 2", 50 * a / b),
                ("-a^2 + 2^-1^2 * (b + 1e1)", -a ** 2 + 0.5 * (b + 10)),
                ("log(a - b)", np.log((a - b).where(a > b))),
                ("exp(abs(a - b) / 100)", np.exp((a - b).abs() / 100)),
                ("a / lag(a, 12)", a / a.shift(12)),
                ("lag(a / b(-1), 2) + 'b'", (a / b.shift()).shift(2) + b),
                ("d * 2", (a + b) * 2)):
            with self.subTest(formula):
                self.assert_values(table, "c", expected, derived(c=formula, d="a + b"))

    def test_errors_point_at_the_place(self):
        table = self.table(prices())
        for formula, words in (("a +", "at the end of 'a +'"), ("(a", "needs a ')'"),
                               ("a $ b", "character 3"), ("2 * lg(a)", "'lg' at character 5"),
                               ("lag(a, -1)", "character 8"), ("1 + 1", "must name a series"),
                               ("(" * 99 + "a", "too deeply"), ("a + d", "c -> d -> c"),
                               ("a - bb", "'bb' at character 5")):
            config = self.write("c.yaml", f"derived:\n- name: c\n  formula: {formula}\n"
                                          "- {name: d, formula: c}\n")
            for command in (["analyze"], ["test", "adf"], ["replay"]):
                said = run(*command, table, "-c", config, "--column=c", status=2).stderr
                self.assertRegex(said, r"c\.yaml:[234]: ")
                self.assertIn(words, said)
        self.assertIn("'bb' at character 5", run("replay", table, "-c", config, status=1).stderr)

    def test_python(self):
        frame, formulas = prices(holes=False), {"c": "a / b"}
        expected = 100 * (frame["a"] / frame["b"]).pct_change(12).dropna()
        settings = {"derived": formulas, "transform": "year_on_year"}
        found = breakwatch.values(frame, **settings).to_frame()
        np.testing.assert_allclose(found[found["series"] == "c"]["value"], expected)
        np.testing.assert_allclose(breakwatch.analyze(frame, **settings)[2].data.values, expected)
        self.assertAlmostEqual(breakwatch.test("adf", frame, column="c", **settings)[0].statistic,
                               breakwatch.test("adf", expected).statistic)
        self.assertIn("c", {event.series for event in breakwatch.replay(frame, derived=formulas)})


class Live(Case):
    FLAGS = [derived(d="100 * (c - c(-1))", c="log(a / b)")]

    def assert_follows(self, daemon, frame):
        expected = (100 * np.log(frame["a"] / frame["b"]).diff()).dropna()
        found = daemon.ask({"view": {"series": "d"}})["view"]
        np.testing.assert_allclose(found["values"], expected, atol=1e-10)

    def replayed(self, frame):
        events = run_json("replay", self.write("table.csv", frame.to_csv()), *self.FLAGS)
        self.assertTrue(gist(by_series(events)["d"]))
        return by_series(events)["d"]

    def test_order_and_a_crash_change_nothing_and_revisions_are_followed(self):
        frame = prices()
        daemon = Daemon(self, *self.FLAGS, state="state")
        daemon.send(rows_of(frame[["b"]][:120]) + rows_of(frame[["a"]][:90]))
        daemon.stop()
        daemon.start()
        daemon.send(rows_of(frame[["a"]][90:150]))
        daemon.stop(signal.SIGKILL)
        daemon.start()
        daemon.send(rows_of(frame[["a"]][150:]) + rows_of(frame[["b"]][120:]))
        self.assert_follows(daemon, frame)
        self.assertEqual(by_series(daemon.events())["d"], self.replayed(frame))

        frame.iloc[200] *= [1.02, 1.01]
        daemon.send(rows_of(frame[200:201]))
        self.assert_follows(daemon, frame)
        daemon.stop(signal.SIGKILL)
        daemon.start()
        self.assert_follows(daemon, frame)
        (revision,) = of_kind("revision", by_series(daemon.events())["d"])
        self.assertEqual(len(revision["revised_values"]), 2)
        self.assertEqual(daemon.send([{"series": "d", "time": "2020-01-01", "value": 1}])
                         ["rejected"], 1)

    def test_a_cluster_keeps_a_formula_with_its_inputs(self):
        worker = Servers(self, 1).start().worker(*self.FLAGS)
        await_workers(worker, 1)
        worker.send(rows_of(prices()))
        expected = gist(self.replayed(prices()))
        wait_until(lambda: gist(by_series(worker.events()).get("d", [])) == expected)
