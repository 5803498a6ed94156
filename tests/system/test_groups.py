"""Groups, through `replay` and the daemon."""
import json
import random
import signal

from harness import WITH_HTTP, Case, Daemon, of_kind, run, run_json, wait_until
from test_sinks import Receiver, sink_status

GROUP = "--set=groups=[{name: web, match: 'web.*', false_alarm_every: 1e5}]"
MEMBERS, DATE, ROUNDS = 100, 300, 360


def fleet(stamp=lambda t, member: {"time": t}):
    """Round by round, with a jump of 6 in 60 members."""
    noise = random.Random(1)
    return [{"series": f"web.{member}", **stamp(t, member),
             "value": noise.gauss(106 if t >= DATE and member < 60 else 100, 1)}
            for t in range(ROUNDS) for member in range(MEMBERS)]


def gist(events):
    return [(event["break_index"], event["index"], event["count"])
            for event in of_kind("group_break", events)]


class Groups(Case):
    def replay(self, rows, *flags):
        table = self.write("rows.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
        return run_json("replay", table, GROUP, *flags)

    def feed(self, rows):
        daemon = Daemon(self, GROUP)
        daemon.send(rows)
        return daemon

    def test_a_counter_may_join_late_or_miss_a_value(self):
        totals, rows = [0] * MEMBERS, []
        for row in fleet():
            member = int(row["series"][4:])
            totals[member] += row["value"]
            if member % 2 == 0 or row["time"] >= 20 and row["time"] != 200:
                rows.append({**row, "value": totals[member]})
            elif row["time"] == 200:
                rows.append({**row, "value": None})
        (event,) = of_kind("group_break", self.replay(rows, "--set=transform=rate"))
        self.assertEqual(event["break_time"], "300")
        for member in event["members"]:
            self.assertAlmostEqual(member["size"], 6.5, delta=2.5)

    def test_a_jump_in_many_is_one_event_and_one_post(self):
        slack = Receiver(self)
        daemon = Daemon(self, GROUP, WITH_HTTP, "--set=webhooks=[{url: 'http://%s', "
                        "format: slack, grouped: true}]" % slack.address)
        daemon.send(fleet())
        (event,) = daemon.events("--kind", "group_break")
        self.assertEqual((event["series"], event["break_time"], event["time"]),
                         ("web", "300", "301"))
        self.assertAlmostEqual(event["count"], 60, delta=3)
        self.assertEqual(len(event["members"]), 20)
        for member in event["members"]:
            self.assertEqual((int(member["series"][4:]) < 60, member["direction"]), (True, "up"))
            self.assertAlmostEqual(member["size"], 6.5, delta=2.5)
        self.assertGreaterEqual(len(daemon.events("--kind", "break")), 55)
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        self.assertEqual([body["text"] for _, body in slack.posts], [event["message"]])

        status = daemon.status("web")
        self.assertEqual([status[key] for key in ("members", "rounds", "breaks")], [100, ROUNDS, 1])
        self.assertEqual(daemon.http("/api/v1/groups")[1], {"groups": [status]})
        view = daemon.http("/api/v1/groups/web")[1]
        self.assertGreater(view["members"][0]["scores"][view["times"].index("300")], 3)
        self.assertEqual(daemon.http("/api/v1/groups/db")[0], 404)

    def test_the_order_of_arrival_changes_nothing(self):
        rows, noise = fleet(), random.Random(2)
        expected = gist(self.replay(rows))
        self.assertEqual(len(expected), 1)
        for order in (lambda row: (row["time"], noise.random()),
                      lambda row: row["time"] + int(row["series"][4:]) % 7,
                      lambda row: (row["time"] // 50, row["series"]),
                      lambda row: row["series"]):
            self.assertEqual(gist(self.feed(sorted(rows, key=order)).events()), expected)

    def test_rounds_are_made_of_scrapes_and_of_values_without_times(self):
        for stamp in (lambda t, member: {}, lambda t, member: {
                "unix_micros": 1_700_000_000_000_000 + t * 15_000_000 + member * 70_000}):
            ((date, raised, _),) = gist(self.feed(fleet(stamp)).events())
            self.assertEqual((date, raised), (DATE, DATE + 1))

    def test_members_come_and_go_and_mistype_a_time(self):
        def kept(row):
            member = int(row["series"][4:])
            return row["time"] < 100 if member >= 90 else row["time"] >= 150 or member < 80

        rows = list(filter(kept, fleet()))
        rows.insert(5000, {"series": "web.1", "time": 90000, "value": 100})
        daemon = self.feed(rows)
        ((date, raised, _),) = gist(daemon.events())
        self.assertEqual((date, raised <= DATE + 2), (DATE, True))
        daemon.ask({"forget": {"series": "web.99"}})
        self.assertEqual([daemon.status("web")[key] for key in ("members", "present")], [99, 90])

    def test_kills_at_random_give_the_events_of_a_replay(self):
        rows, noise = fleet(), random.Random(3)
        daemon = Daemon(self, GROUP, "--set=state.checkpoint_every=20ms", state="state")
        cuts = [0, *sorted(noise.sample(range(len(rows)), 12) + [30150, 30250]), len(rows)]
        for start, end in zip(cuts, cuts[1:]):
            daemon.ask({"ingest": {"observations": rows[start:end]}})
            if noise.random() < 0.5:
                daemon.status()
            daemon.stop(signal.SIGKILL if noise.random() < 0.8 else signal.SIGTERM)
            daemon.start()
        daemon.ask({"settle": {}})
        self.assert_same_events(daemon.events(), self.replay(rows))

    def test_settings_that_cannot_work_are_refused(self):
        for flags, cause in (([GROUP, "--set=cluster.servers=nats://127.0.0.1:1"], "cluster"),
                             (["--set=groups=[{name: a}]"], "needs 'name' and 'match'"),
                             (["--set=groups=[{name: a, match: b, wiat: 1}]"], "'wait'")):
            self.assertIn(cause, run("check", *flags, status=2).stderr)
