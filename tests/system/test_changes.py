"""Revised values, new settings, and series that are reset or forgotten."""
import datetime
import signal

from harness import Case, Daemon, by_series, of_kind, run, run_json, stepping, wait_until


def as_table(rows):
    return "series,time,value\n" + "".join("{series},{time},{value}\n".format(**r) for r in rows)


def timed(rows, seconds):
    start, step = datetime.datetime(2025, 1, 6), datetime.timedelta(seconds=seconds)
    return [{**row, "time": (start + row["time"] * step).isoformat() + "Z"} for row in rows]


class Durations(Case):
    FLAGS = ["--set=warmup=40m", "--set=history=2h", "--set=confirm=10m"]

    def test_each_series_counts_them_at_its_own_pace_and_one_without_times_falls_back(self):
        for rows, counts in (
                (timed(stepping("a", 0), 60), ["warmup=40", "history=120", "confirm=10"]),
                (timed(stepping("a", 0), 3600), ["warmup=15", "history=30", "confirm=2"]),
                (stepping("a", 0), [])):
            path = self.write("t.csv", as_table(rows))
            events = run_json("replay", path, *self.FLAGS)
            self.assertEqual(len(of_kind("break", events)), 1)
            self.assertEqual(events, run_json("replay", path, *[f"--set={one}" for one in counts]))
        self.assertIn("warmup, history, confirm", run("analyze", path, *self.FLAGS).stderr)

    def test_a_long_confirm_passes_over_a_shorter_excursion_and_is_at_most_240(self):
        calm = [{**row, "value": row["value"] - 30 * (row["time"] >= 100)}
                for row in stepping("a", 0, 700)]
        for confirm, end, breaks in (("40m", 326, []), ("40m", 700, [339]), ("1d", 700, [539])):
            rows = [{**row, "value": row["value"] + 30 * (300 <= row["time"] < end)}
                    for row in calm]
            events = run_json("replay", self.write("t.csv", as_table(timed(rows, 60))),
                              f"--set=confirm={confirm}", "--set=accept_after=1w")
            self.assertEqual([event["index"] for event in of_kind("break", events)], breaks)
            self.assertEqual(len({e["incident_id"] for e in of_kind("incident", events)}), 1)

    def test_they_outlast_restarts(self):
        rows = timed(stepping("a", 0), 60)
        daemon = Daemon(self, *self.FLAGS, state="state")
        for start, end, how in ((0, 14, signal.SIGTERM), (14, 35, signal.SIGTERM),
                                (35, 105, signal.SIGKILL), (105, 150, signal.SIGTERM)):
            daemon.send(rows[start:end])
            daemon.stop(how)
            daemon.start(*self.FLAGS)
        self.assert_same_events(
            daemon.events(), run_json("replay", self.write("t.csv", as_table(rows)), *self.FLAGS))

    def test_a_reload_brings_them_in(self):
        config = self.write("c.yaml", "")
        daemon = Daemon(self, "-c", config)
        rows = timed(stepping("a", 0), 60)
        daemon.send(rows[:20])
        config.write_text("defaults: {warmup: 1h, confirm: 20m}")
        self.assertIsNone(daemon.reload())
        daemon.send(rows[20:])
        self.assertEqual([of_kind(kind, daemon.events())[0]["index"]
                          for kind in ("ready", "break")], [59, 119])


class Holidays(Case):
    CALENDAR = "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:{}\nEND:VEVENT\nEND:VCALENDAR\n"

    def test_a_reload_reads_the_file_again_and_a_recovery_does_not_need_it(self):
        calendar = self.write("h.ics", self.CALENDAR.format("20250107"))
        config = self.write("c.yaml", "defaults: {holidays: h.ics}")
        self.assertIn("  holidays: [2025-01-07]\n", run("check", config, cwd="/").stdout)
        daemon = Daemon(self, "-c", config, state="state")
        calendar.write_text(self.CALENDAR.format("20250132"))
        self.assertRegex(daemon.reload(), r"c.yaml:1: holidays file \S*h.ics:3: DTSTART")
        daemon.send(timed(stepping("a", 0), 3600))
        before = daemon.events()
        daemon.stop(signal.SIGKILL)
        calendar.unlink()
        self.assertIn("h.ics cannot be read", run("check", config, status=2).stderr)
        config.write_text("")
        daemon.start()
        daemon.ask({"settle": {}})
        self.assertEqual((daemon.events(), daemon.status("a")["observations"]), (before, 150))


class Revisions(Case):
    def test_a_vintage_is_one_event_and_withdraws_its_break(self):
        daemon = Daemon(self, state="state")
        rows = stepping("a", 0)
        daemon.send(rows)
        revised = [{**row, "value": row["value"] - 30} for row in rows[100:]]
        self.assertEqual(daemon.send(revised)["revised"], 50)
        event, closed = daemon.events()[-2:]
        self.assertEqual(closed["incident"]["ending"], "withdrawn")
        self.assertEqual((event["kind"], event["count"], event["withdrawn"]), (
            "revision", 50, [{"break_index": 100, "break_time": "100", "change": "level"}]))
        self.assertEqual(event["message"], "50 values of a between 100 and 149 were revised, "
                                           "which withdraws the break at 100.")
        table = self.write("t.csv", as_table(rows + revised))
        self.assertEqual(daemon.events(), run_json("replay", table))

        daemon.stop(signal.SIGKILL)
        daemon.start()
        right = Daemon(self)
        right.send(rows[:100] + revised)
        self.assertEqual(daemon.status("a"), right.status("a"))

    def test_another_producer_does_not_cut_a_vintage_in_half(self):
        daemon = Daemon(self)
        rows = stepping("a", 0, 100)
        daemon.send(rows)
        rebased = [{**row, "value": row["value"] + 50} for row in rows]
        daemon.ask({"ingest": {"observations": rebased[:60]}, "producer": "p", "id": 1,
                    "more": True})
        daemon.send([{"series": "b", "value": 1}], producer="q", id=1)
        daemon.send(rebased[60:], producer="p", id=2)
        self.assertEqual([event["kind"] for event in daemon.events()], ["ready", "revision"])

    def test_a_lone_revision_is_announced_without_being_asked(self):
        daemon = Daemon(self)
        daemon.send([{"series": "a", "time": "2020-Q1", "value": 1.5}])
        daemon.ask({"ingest": {"observations": [{"series": "a", "time": "2020-Q1", "value": 2}]}})
        (event,) = wait_until(daemon.events)
        self.assertEqual(event["message"], "The value of a at 2020-Q1 was revised from 1.5 to 2.")
        self.assertEqual((daemon.status("a")["last_value"], daemon.status()["revised"]), (2, 1))

    def test_feeding_twice_changes_nothing_even_with_revisions_and_beyond_the_history(self):
        daemon = Daemon(self, "--set", "history=60")
        rows = stepping("a", 0)
        rows.insert(140, {**rows[130], "value": 29})
        table = self.write("t.csv", as_table(rows))
        daemon.run("feed", table)
        before = daemon.events(), daemon.status("a")
        self.assertNotIn("late", daemon.run("feed", table).stderr)
        self.assertEqual(daemon.status()["late"], 0)
        self.assertEqual((daemon.events(), daemon.status("a")), before)

    def test_a_revised_regressor_withdraws_the_break_in_the_relation(self):
        daemon = Daemon(self, "--set", "series=[{match: y, regressors: [x]}]")
        x = [{**row, "value": row["value"] * 10} for row in stepping("x", 1, 100)]
        y = [{**row, "value": row["value"] + 2 * of["value"]}
             for row, of in zip(stepping("y", 2, 100), x)]
        daemon.send(x[:80] + [{**row, "value": row["value"] + 9} for row in x[80:]] + y)
        self.assertEqual(daemon.status("y")["breaks"], 1)
        daemon.send(x[80:])
        event = daemon.events("--series", "y", "--kind", "revision")[-1]
        self.assertEqual(event["message"], "The regressor x of y was revised from 80 on, which "
                                           "withdraws the break at 80.")


class Reloads(Case):
    def test_only_series_whose_regressors_changed_learn_again(self):
        for state in ("none", "state"):
            config = self.write("c.yaml", "")
            daemon = Daemon(self, "-c", config, state=state)
            same, changed, tied = (stepping(name, 0) for name in ("same", "changed", "tied"))
            tied = [{**row, "value": row["time"] % 7} for row in tied]
            daemon.send(same[:90] + changed[:90] + tied[:90])
            before = daemon.status("same")
            config.write_text("series: [{match: changed, false_alarm_every: 1e6},"
                              " {match: tied, regressors: [same]}]")
            self.assertIsNone(daemon.reload())
            wait_until(lambda: len(daemon.events("--kind", "ready")) == 4)
            if state != "none":
                daemon.stop(signal.SIGKILL)
                daemon.start()
            self.assertEqual(daemon.status("same"), before)
            self.assertEqual(daemon.status("changed")["model"]["false_alarm_every"], 1e6)
            self.assertEqual(daemon.status("tied")["model"]["regressors"], ["same"])
            daemon.send(same[90:] + changed[90:] + tied[90:])
            self.assertEqual(daemon.status("tied")["observations"], 150)
            self.assertEqual([e["break_index"] for e in daemon.events("--series", "changed",
                                                                      "--kind", "break")], [100])

    def test_a_new_regressor_that_lags_is_waited_for(self):
        config = self.write("c.yaml", "")
        daemon = Daemon(self, "-c", config)
        x = [{**row, "value": row["time"] % 7} for row in stepping("x", 1, 200)]
        y = stepping("y", 0, 200)
        daemon.send(y[:190] + x[:45])
        before = daemon.status()["last_seq"]
        config.write_text("series: [{match: y, regressors: [x]}]")
        daemon.reload()
        for rows, waiting in ((y[190:], 10), (x[45:], 0)):
            daemon.send(rows)
            status = daemon.status("y")
            self.assertEqual((status["observations"], status["waiting"]), (200 - waiting, waiting))
        (ready,) = [event for event in daemon.events("--since", before)
                    if event["kind"] != "incident"]
        self.assertEqual(daemon.status()["open_incidents"], 1)
        self.assertEqual((ready["index"], ready["model"]["regressors"]), (189, ["x"]))

    def test_a_break_that_was_never_announced_is_not_withdrawn(self):
        config = self.write("c.yaml", "defaults: {min_change: 99}")
        daemon = Daemon(self, "-c", config)
        rows = stepping("a", 0)
        daemon.send(rows)
        config.write_text("")
        daemon.reload()
        daemon.send([{**row, "value": row["value"] - 30} for row in rows[100:]])
        self.assertEqual([(event["kind"], event.get("withdrawn")) for event in daemon.events()],
                         [("ready", None), ("revision", None)])

    def test_values_that_a_new_transform_cannot_take_are_not_dropped_in_silence(self):
        config = self.write("c.yaml", "")
        daemon = Daemon(self, "-c", config)
        daemon.send([{"series": "a", "value": t % 20} for t in range(100)])
        config.write_text("defaults: {transform: log}")
        daemon.reload()
        wait_until(lambda: "series 'a' drops 5 kept values" in daemon.process.log())
        self.assertEqual(len(daemon.ask({"view": {"series": "a"}})["view"]["values"]), 95)

    def test_a_value_that_is_revised_while_it_waits_raises_nothing(self):
        daemon = Daemon(self, "--set", "series=[{match: y, regressors: [x]}]")
        wrong = stepping("y", 0)
        right = [{**row, "value": row["value"] - 30} for row in wrong[100:]]
        x = [{**row, "value": row["value"] % 30} for row in stepping("x", 1)]
        daemon.send(x[:95] + wrong + right + x[95:])
        self.assertEqual([event["kind"] for event in daemon.events("--series", "y")],
                         ["ready", "revision"])

    def test_a_bad_reload_changes_nothing(self):
        config = self.write("c.yaml", "defaults: {warmup: 20}")
        daemon = Daemon(self, "-c", config, state="state")
        causes = {"defaults: {warmup: 40, histroy: 9}": "c.yaml:1: unknown key 'histroy'",
                  "defaults: {warmup: 40}\nengine: {threads: 3}": "engine.threads cannot change",
                  "defaults: [": "not valid YAML"}
        for text, cause in causes.items():
            config.write_text(text)
            self.assertIn(cause, daemon.reload())
        daemon.send(stepping("a", 0))
        self.assertEqual(daemon.events()[0]["index"], 19)
        config.write_text("")
        self.assertIsNone(daemon.reload())

    def test_a_restart_with_new_settings_replays_the_journal_under_the_old(self):
        daemon = Daemon(self, state="state")
        daemon.send(stepping("a", 0))
        before = daemon.events()
        daemon.stop(signal.SIGKILL)
        daemon.start("--set", "warmup=15", "--set", "model=trend")
        daemon.ask({"settle": {}})
        self.assertEqual((daemon.events(), daemon.status("a")["model"]["form"]), (before, "trend"))


class Dropping(Case):
    def test_one_that_is_sent_again_is_not_applied_again(self):
        daemon = Daemon(self, state="state")
        rows = stepping("a", 0)
        for number, kind in enumerate(("reset", "forget"), 1):
            daemon.send(rows)
            request = {"producer": "p", "id": number, kind: {"series": "a"}}
            self.assertEqual(daemon.ask(request)["series_status"]["observations"], 150)
            log_id = daemon.send(rows[:7])["log_id"]
            daemon.stop(signal.SIGKILL)
            daemon.start()
            again = daemon.ask(request)["acknowledgement"]
            self.assertEqual((again["repeated"], again["log_id"]), (True, log_id))
            self.assertEqual(daemon.status("a")["observations"], 7)
        self.assertIn("has sent id 2 already", daemon.ask({**request, "id": 1})["error"])

    def test_reset_and_forget_outlive_a_kill(self):
        daemon = Daemon(self, "--set", "limits.series=2", state="state")
        daemon.send(stepping("a", 0) + stepping("b", 0))
        self.assertIn("had 150 observations", daemon.run("reset", "a").stderr)
        daemon.run("forget", "b")
        self.assertIn("no series named 'b'", daemon.run("forget", "b", status=1).stderr)
        for how in (signal.SIGKILL, signal.SIGTERM):
            daemon.stop(how)
            daemon.start()
            status = daemon.status("a")
            self.assertEqual((status["state"], status["observations"]), ("warming_up", 0))
            self.assertEqual(daemon.status()["series_count"], 1)
        self.assertEqual(daemon.send(stepping("a", 0) + stepping("c", 0))["accepted"], 300)
        events = by_series(daemon.events())["a"]
        half = len(events) // 2
        self.assertEqual((len(of_kind("break", events)), events[:half]), (2, events[half + 1:]))
        self.assertEqual(events[half]["incident"]["ending"], "gone")
