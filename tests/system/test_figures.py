"""Every place that speaks of a series' present gives the same figures, with enough digits."""
import itertools
import json
import random
import re

from harness import DATA, TEXTBOOK, Case, Daemon, of_kind, run, run_json

FIGURE = r"(-?[\d.]+(?:e[-+]\d+)?(?: \w+illion)?)"


def number(text):
    digits, _, word = text.partition(" ")
    return float(digits) * {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[word]


def random_series(seed):
    noise = random.Random(seed)
    scale, level = 10 ** noise.uniform(-5, 3), noise.choice((0, 1, 1e5))
    root, length = noise.choice((0, 0.7, 1)), noise.randrange(30, 300)
    date, shock, slope = noise.randrange(length), 0, noise.choice((0, 0.3))
    for t in range(length):
        if t == date:
            level += noise.choice((0, 10, -10)) * scale
            slope = noise.choice((slope, -0.5))
        shock = root * shock + noise.gauss(0, scale)
        level += slope * scale
        yield level + shock


class Figures(Case):
    def table(self, name, values):
        rows = "".join(f"{1900 + t // 12}-{t % 12 + 1:02},{x!r}\n" for t, x in enumerate(values))
        return self.write(f"{name}.csv", f"time,{name}\n{rows}")

    def tables(self):
        rows = "".join(f"r{seed},{t},{value!r}\n" for seed in range(30)
                       for t, value in enumerate(random_series(seed)))
        return [*sorted(DATA.glob("*.csv")), self.write("r.csv", "series,time,value\n" + rows)]

    def assert_level(self, text, level, spread):
        self.assertAlmostEqual(number(text), level, delta=spread / 10 or abs(level) * 1e-5)

    def assert_says(self, sentence, segment):
        if said := re.search(f"now (rising|falling) {FIGURE}", sentence):
            slope = number(said[2]) * (1 if said[1] == "rising" else -1)
            self.assertAlmostEqual(slope / segment["slope"], 1, delta=0.006, msg=sentence)
        if said := re.search(f"now level at {FIGURE}", sentence):
            self.assertEqual(segment["slope"], 0, sentence)
            self.assert_level(said[1].rstrip("."), segment["level"], segment["standard_deviation"])

    def test_the_headline_the_json_and_the_report_agree(self):
        page = self.folder / "report.html"
        for table in self.tables():
            analyses = run_json("analyze", table, "--html", page)
            data = re.search(r'id="report"[^>]*>(.*?)</script', page.read_text(), re.S)
            report = json.loads(data[1])
            self.assertEqual([series["analysis"] for series in report["series"]], analyses)
            for analysis in analyses:
                self.assertEqual(analysis["current"], analysis["segments"][-1])
                self.assert_says(analysis["message"], analysis["current"])

    def test_the_status_its_text_and_the_page_agree_on_the_present(self):
        for table in self.tables():
            daemon = Daemon(self, *TEXTBOOK)
            daemon.run("feed", table)
            self.assert_agreement(daemon)

    def assert_agreement(self, daemon):
        for listed in daemon.ask({"list": {}})["list"]["series"]:
            with self.subTest(name := listed["series"]):
                status = daemon.status(name)
                self.assertEqual(daemon.ask({"view": {"series": name}})["view"]["status"], status)
                self.assertEqual(status["verdict_time"], status["last_time"])
                self.assertEqual("verdict" in listed, "verdict_time" in listed)
                regime, last = status["regime"], status["segments"][-1]
                spread = regime["standard_deviation"]
                self.assertEqual(regime["slope"], last["slope"])
                self.assertEqual(spread, last["standard_deviation"])
                self.assertGreater(spread, 0)
                self.assertGreater(last["to_index"], status["observations"] - 20)
                self.assert_says(status["message"], last)
                text = daemon.run("status", name).stdout
                self.assertIn(status["message"], text)
                self.assert_level(re.search(f": level {FIGURE},", text)[1], regime["level"], spread)
        events = daemon.events()
        for event in of_kind("break", events):
            self.assertNotRegex(event["message"], r"from (\S+) to \1 ")
        for event in of_kind("classification", events):
            self.assert_says(event["message"], event["segments"][-1])
            if "change" in event:
                first, last = event["interval"]["from_index"], event["interval"]["to_index"]
                self.assertTrue(first <= event["revised_index"] <= last)

    def test_a_short_line_has_its_slope(self):
        table = self.table("y", [1, 3, 5, 7])
        self.assertIn("now rising 2 per month", run("analyze", table).stdout)

    def break_of(self, name, before, after, spread):
        noise = random.Random(1)
        values = [noise.gauss(before if t < 150 else after, spread) for t in range(200)]
        return of_kind("break", run_json("replay", self.table(name, values)))[0]

    def test_a_change_is_told_in_the_digits_and_terms_that_suit_it(self):
        self.assertRegex(self.break_of("up", 0.99985, 0.5, 2e-5)["message"], r"from 0\.9998\d to")
        self.assertRegex(self.break_of("jobless_rate", 4, 6, 0.05)["message"],
                         r"%, or [12][.\d]* points")
        from_zero = self.break_of("y", 0.3, 20, 1)
        self.assertNotIn("change_percent", from_zero)
        self.assertNotRegex(from_zero["message"], "%|times")

    def test_a_verdict_that_changes_with_no_break_is_published_once(self):
        noise = random.Random(1)
        shocks = [noise.gauss(0, 1) for _ in range(1500)]
        walk = list(itertools.accumulate(shocks[:300]))
        rest = itertools.accumulate(shocks[300:], lambda last, shock: 0.8 * last + shock, initial=0)
        table = self.table("y", walk + [walk[-1] + value for value in rest])
        events = run_json("replay", table, "--set=history=400", "--set=false_alarm_every=1000000")
        told = of_kind("classification", events)
        self.assertEqual([(event["previous_verdict"], event["shocks"], "change" in event)
                          for event in told], [("difference_stationary", "fade", False)])
        self.assertEqual(told[0]["break_index"], told[0]["segments"][0]["from_index"])

    def test_a_revision_of_the_distant_past_is_marked_and_opens_no_incident(self):
        noise = random.Random(1)
        values = [noise.gauss(0, 1) for _ in range(300)]
        daemon = Daemon(self)
        daemon.run("feed", self.table("y", values))
        daemon.run("feed", self.table("y", values[:260] + [value + 30 for value in values[260:]]))
        events = daemon.events()
        self.assertEqual(of_kind("incident", events), [])
        found, = of_kind("break", events)
        self.assertTrue(found["due_to_revision"])
        self.assertIn("due to a revision", found["message"])
