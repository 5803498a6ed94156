"""Reports of what has changed, late releases, and tables of vintages."""
import random
import re
import signal

from harness import Case, Daemon, kinds_of, of_kind, run, run_json, stepping


def month(t):
    return f"{2000 + t // 12}-{t % 12 + 1:02}"


def monthly(name, step=0, at=230, unit=1, length=240):
    noise = random.Random(name)
    return [{"series": name, "time": month(t),
             "value": unit * (50 + noise.gauss(step if t >= at else 0, 1))} for t in range(length)]


def table(rows):
    return "series,time,value\n" + "".join("{series},{time},{value}\n".format(**r) for r in rows)


class Report(Case):
    ROWS = (monthly("a<b>", 10, unit=1000) + monthly("large", -40, unit=0.01) + monthly("calm") +
            monthly("old", 30, at=100) + monthly("ended", length=200) + monthly("young")[-5:])

    def test_the_largest_news_comes_first_whatever_the_units(self):
        path, page = self.write("t.csv", table(self.ROWS)), self.folder / "r.html"
        news = run_json("report", path, "--since", "2019", "--html", page)
        self.assertEqual([(n["series"], n["topic"]) for n in news[:2]],
                         [("large", "moved"), ("a<b>", "moved")])
        self.assertAlmostEqual(news[0]["size"], 40 / 1.13, delta=8)
        self.assertEqual([e for n in news[2:] for e in n["events"]], [])
        replayed = [e for e in run_json("replay", path) if e["series"] == "large"]
        self.assertEqual(news[0]["events"], [e for e in replayed if e["time"] >= "2019"])
        html = page.read_text()
        self.assertEqual(re.findall("<h3>(.*?)</h3>", html)[:2], ["large", "a&lt;b&gt;"])
        self.assertEqual(html.count("<svg"), len(news))
        self.assertRegex(html, "(?s)No new value.*>ended<.*warming up.*>young<.*No news.*>calm")
        self.assertIn("6 series in t.csv: 2 moved", run("report", path, "--since", "2019").stdout)

    def test_a_daemon_reports_the_revisions_that_came_with_a_release(self):
        daemon = Daemon(self)
        path = self.write("t.csv", table(self.ROWS))
        daemon.run("feed", path)
        said = [[(n["series"], n["size"], n["message"]) for n in run_json(*command, "--since=2019")]
                for command in (["report", path], ["report", "--connect", daemon.control])]
        self.assertEqual(*said)
        self.assertEqual(daemon.events("--since", "2019-01"),
                         [e for e in daemon.events() if e["time"] >= "2019"])
        seq = re.search(r"--after (\d+)", daemon.run("report", "--since", "7d").stdout)[1]
        daemon.send([{"series": "calm", "time": t, "value": 50} for t in ("2003-01", "2020-01")])
        for period in (["--since", "2020-01"], ["--after", seq]):
            news = run_json("report", *period, "--connect", daemon.control)
            self.assertEqual([(n["series"], n["topic"]) for n in news if n["events"]],
                             [("calm", "revised")])
        self.assertEqual(kinds_of(daemon.events("--since", "2019-12", "--series", "calm")),
                         ["revision"])
        daemon.send([{"series": "calm", "time": "2020-02", "value": 50}])
        self.assertNotIn("revised", daemon.run("report", "--since", "2020-02").stdout)

    def test_wrong_usage(self):
        path = self.write("t.csv", table(monthly("a")))
        for arguments, cause in (([path], "--since is required"),
                                 ([path, "--since", "soon"], "--since must be"),
                                 ([path, "--after", 3], "with a FILE"),
                                 ([path, "--since", "2019", "--html", path], "overwrite"),
                                 (["--since", "2019", "--set", "warmup=9"], "need a FILE")):
            self.assertIn(cause, run("report", *arguments, status=2).stderr)


class LateReleases(Case):
    HOLES = (85, 86, 87, 88, 95)

    def test_a_late_value_takes_its_place_and_what_was_said_stands(self):
        rows = stepping("a", 0, 125)
        for history in (1000, 110):
            with self.subTest(history):
                daemon = Daemon(self, f"--set=history={history}", "--set=warmup=30",
                                state=f"state{history}")
                daemon.send([row for row in rows if row["time"] not in self.HOLES])
                (before,) = daemon.status("a")["incidents"]
                told = len(daemon.events())
                self.assertEqual(daemon.send([rows[t] for t in self.HOLES])["revised"], 5)
                (revision,) = daemon.events()[told:]
                self.assertEqual([(v["index"], v["before"]) for v in revision["revised_values"]],
                                 [(t, None) for t in self.HOLES])
                status = daemon.status("a")
                self.assertEqual((status["observations"], status["breaks"]), (125, 1))
                self.assertEqual(before["since_index"], 95)
                self.assertEqual(status["incidents"], [{**before, "since_index": 100}])
                daemon.stop(signal.SIGKILL)
                daemon.start()
                self.assertEqual(daemon.status("a"), status)
                self.assertEqual(daemon.send(rows[80:])["duplicates"], 45)

                # The break is withdrawn under the name that it was announced with.
                daemon.send([{**row, "value": row["value"] - 30} for row in rows[100:]])
                events = daemon.events()
                (gone,) = of_kind("revision", events)[-1]["withdrawn"]
                self.assertEqual((gone["break_index"], gone["break_time"]), (95, "100"))
                closing = of_kind("incident", events)[-1]
                self.assertEqual((closing["incident_id"], closing["incident"]["ending"]),
                                 (before["id"], "withdrawn"))

    def test_ordinary_late_values_around_a_break_in_a_long_series_are_no_news(self):
        for seed in range(10):
            noise = random.Random(seed)
            rows = [{"series": "a", "time": t, "value": noise.gauss(8 * (t >= 700), 1)}
                    for t in range(760)]
            rows.insert(719, rows.pop(710))
            events = run_json("replay", self.write("t.csv", table(rows)), "--order=keep",
                              "--set=false_alarm_every=1e6")
            self.assertEqual([e["break_time"] for e in of_kind("break", events)], ["700"])
            self.assertEqual([e["withdrawn"] for e in events if e.get("withdrawn")], [])
            self.assertEqual(len(of_kind("revision", events)), 1)

    def test_a_short_series_ends_as_if_nothing_had_been_late(self):
        daemon = Daemon(self)
        rows = stepping("a", 1, 99)
        daemon.send([{**row, "series": "whole"} for row in rows] + rows[:60] + rows[61:])
        daemon.send([rows[60]])
        self.assertEqual({**daemon.status("a"), "series": "", "message": ""},
                         {**daemon.status("whole"), "series": "", "message": ""})


class Vintages(Case):
    def test_each_layout_says_what_was_known_at_the_time(self):
        final = {row["time"]: round(row["value"], 2) for row in monthly("M1", length=112)}
        first = {time: value + 30 * (time >= month(100)) for time, value in final.items()}
        vintages = {"2008-05-15": dict(list(first.items())[:100]),
                    "2009-03-15": dict(list(first.items())[:110]), "2009-05-15": final}

        def wide(heading):
            return "date," + ",".join(map(heading, vintages)) + "\n" + "".join(
                f"{t}," + ",".join(str(v.get(t, "")) for v in vintages.values()) + "\n"
                for t in final)

        long = "realtime_start,realtime_end,date,M1\n" + "".join(
            f"{date},9999-12-31,{t},{values[t]}\n"
            for t in final for date, values in vintages.items() if t in values)
        for text in (wide(lambda date: "M1_" + date.replace("-", "")), wide(str), long):
            events = run_json("replay", "--vintages", self.write("M1.csv", text))
            (found,), (revision,) = of_kind("break", events), of_kind("revision", events)
            self.assertEqual((found["series"], found["break_time"], found["vintage"]),
                             ("M1", month(100), "2009-03-15"))
            self.assertEqual((revision["vintage"], revision["count"], len(revision["withdrawn"])),
                             ("2009-05-15", 10, 1))
        events = run_json("replay", "--vintages", self.write(
            "p.csv", wide(lambda date: f"M1{date[2:4]}M{date[6]}")))
        self.assertEqual([(e["series"], e["vintage"]) for e in of_kind("break", events)],
                         [("M1", "2009-03")])

    def test_a_table_without_vintages_is_refused(self):
        path = self.write("t.csv", "time,gdp\n2020,1\n2021,2\n")
        done = run("replay", "--vintages", path, status=1)
        self.assertIn("the column 'gdp' names no vintage", done.stderr)
