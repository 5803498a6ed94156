"""The daemon as a real process on real sockets."""
import csv
import json
import re
import signal
import sys

import zmq
from breakwatch.v1 import control_pb2, event_pb2, observation_pb2

from harness import (DATA, PATIENCE, PROGRAM, ROOT, TEXTBOOK, Case, Daemon, by_series, fetch,
                     of_kind, receive, run, run_json, stepping, wait_until)

JSON_ALERTS = ["--set", "alerts.encoding=json"]


def nile():
    with open(DATA / "nile.csv") as table:
        return [{"series": "flow", "time": row["time"], "value": float(row["flow"])}
                for row in csv.DictReader(table)]


class Ingest(Case):
    def test_the_daemon_and_replay_agree(self):
        daemon = Daemon(self, *TEXTBOOK)
        replayed = []
        for name in ("nile", "real_interest", "us_macro", "denmark", "uk_driver_deaths"):
            daemon.run("feed", DATA / f"{name}.csv")
            replayed += run_json("replay", DATA / f"{name}.csv", *TEXTBOOK)
        events = daemon.events()
        self.assertEqual([event["seq"] for event in events], list(range(1, len(replayed) + 1)))
        self.assertEqual(by_series(events), by_series(replayed))

    def test_protobuf_in_and_out(self):
        daemon = Daemon(self, *TEXTBOOK)
        alerts = daemon.subscribe("break/flow/")
        push, rows = self.socket(zmq.PUSH, daemon.ingest), nile()
        for part in [[row] for row in rows[:10]] + [rows[10:20]] + [[row] for row in rows[20:]]:
            push.send(observation_pb2.Batch(observations=part).SerializeToString())
        topic, payload = receive(alerts)
        event = event_pb2.Event.FromString(payload)
        self.assertEqual(topic, "break/flow/")
        self.assertEqual((event.kind, event.break_time, event.change, event.direction),
                         (event_pb2.KIND_BREAK, "1899", event_pb2.CHANGE_LEVEL,
                          event_pb2.DIRECTION_DOWN))

    def test_json_in_and_out(self):
        daemon = Daemon(self, *TEXTBOOK, *JSON_ALERTS)
        alerts = daemon.subscribe()
        push = self.socket(zmq.PUSH, daemon.ingest)
        rows = nile()
        for row in rows[:25]:
            push.send_json(row)
        push.send_json(rows[25:])
        expected = run_json("replay", DATA / "nile.csv", *TEXTBOOK)
        live = [receive(alerts) for _ in expected]
        self.assertEqual([topic for topic, _ in live], [f"{e['kind']}/flow/" for e in expected])
        self.assertEqual(by_series(json.loads(body) for _, body in live), by_series(expected))

    def test_malformed_messages_are_counted_and_logged_and_the_daemon_goes_on(self):
        daemon = Daemon(self)
        push = self.socket(zmq.PUSH, daemon.ingest)
        causes = {
            b"\xff\xfe garbage": "neither a protobuf Batch nor JSON",
            b'{"series": "a", ': "invalid JSON",
            b"[" * 100000: "invalid JSON",
            b'{"series": "a", "valeu": 1}': "unknown key 'valeu'; did you mean 'value'?",
            b'{"series": "a", "value": "many"}': "value must be a number",
            b'{"series": "a", "value": 1, "time": "soon"}': "the time 'soon' is not like",
            b'{"series": "a", "value": 1, "unix_micros": 1700000000000000000}': "nanoseconds",
            b'{"series": "a\\u001b[2J", "value": 1}': "'a\\x1b[2J': the name has control",
            b'[7, {"series": "a", "value": 1}]': "row 0 of a message: an observation must be",
        }
        for frame in causes:
            push.send(frame)
        wait_until(lambda: daemon.status()["accepted"] == 1)
        self.assertEqual(daemon.status()["rejected"], len(causes))
        for cause in causes.values():
            self.assertIn(cause, daemon.process.log())

    def test_the_control_socket_accounts_for_every_row(self):
        daemon = Daemon(self)
        request = control_pb2.Request(id=7, ingest={"observations": [
            {"series": "a", "unix_micros": 2, "value": 0}, {"series": "a", "time": "x", "value": 1},
            {"series": "a", "unix_micros": 2, "value": 0}, {"series": "a", "unix_micros": 3},
            {"series": "a", "unix_micros": 1, "value": 0}]})
        dealer = self.socket(zmq.DEALER, daemon.control)
        dealer.send(request.SerializeToString())
        reply = control_pb2.Reply.FromString(dealer.recv())
        done = reply.acknowledgement
        self.assertEqual((reply.id, done.accepted, done.rejected, done.duplicates, done.missing,
                          done.late, done.rejections[0].row), (7, 1, 1, 1, 1, 1, 1))
        dealer.send(b"nonsense")
        self.assertIn("neither", control_pb2.Reply.FromString(dealer.recv()).error)
        for request, key in (({"producer": 7, "ingest": {"observations": []}}, "'producer'"),
                             ({"ingest": {"observations": [], "colums": []}}, "'colums'")):
            self.assertIn(key, daemon.ask(request)["error"])
        self.assertIn("not a Request", daemon.ask({"stats": {}})["error"])

    def test_json_is_read_alike_on_both_sockets(self):
        daemon = Daemon(self)
        rows = [{"series": "NaN \"a", "time": 1899, "value": 1}, {"series": "b", "value": "x"},
                {"series": "b", "value": float("nan")}, {"series": "b", "value": float("-inf")}]
        reply = daemon.ask({"id": 3, "ingest": {"observations": rows}})
        done = reply["acknowledgement"]
        self.assertEqual((reply["id"], done["accepted"], done["missing"],
                          [rejection["row"] for rejection in done["rejections"]]),
                         (3, 1, 1, [1, 3]))
        self.socket(zmq.PUSH, daemon.ingest).send_json(rows)
        wait_until(lambda: daemon.status()["rejected"] == 4)
        self.assertEqual((daemon.status()["duplicates"], daemon.status()["missing"]), (1, 2))
        self.assertEqual(daemon.status('NaN "a')["last_time"], "1899")

    def test_a_silent_series_goes_stale(self):
        daemon = Daemon(self, "--set", "stale_after=200ms")
        daemon.ask({"ingest": {"observations": nile()[:3]}})
        (event,) = wait_until(lambda: daemon.events("--kind", "stale"))
        self.assertEqual((event["series"], event["index"], event["time"]), ("flow", 2, "1873"))

    def test_the_python_examples(self):
        daemon = Daemon(self, *JSON_ALERTS)
        subscriber = self.start(sys.executable, ROOT / "examples/subscriber.py", daemon.alerts)
        daemon.prove_subscription(subscriber.out)
        producer = self.start(sys.executable, ROOT / "examples/producer.py", daemon.ingest)
        self.assertEqual(producer.wait(PATIENCE), 0)
        wait_until(lambda: "orders" in subscriber.out())
        self.assertRegex(subscriber.out(), r"orders (199|20[012]) The level of orders rose")


class Lifetime(Case):
    def test_a_signal_drains_and_exits_cleanly(self):
        for how in (signal.SIGINT, signal.SIGTERM):
            daemon = Daemon(self, *JSON_ALERTS, "--set", "false_alarm_every=1e9")
            alerts = daemon.subscribe("classification/s")
            push = self.socket(zmq.PUSH, daemon.ingest)
            push.linger = PATIENCE * 1000
            push.send_json(stepping("first", 0))
            wait_until(lambda: daemon.events("--series", "first"))
            for number in range(100):
                push.send_json(stepping(f"s{number}", number))
            self.assertEqual(daemon.stop(how), 0)
            finals = set()
            while len(finals) < 100:
                event = json.loads(receive(alerts)[1])
                if not event["provisional"]:
                    finals.add(event["series"])

    def test_a_taken_port_is_named(self):
        first = Daemon(self)
        done = run("serve", f"--set=listen.ingest={first.ingest}", "--set=state.dir=none", status=1)
        self.assertIn(f"cannot listen on {first.ingest} (listen.ingest)", done.stderr)

    def test_the_demo_prints_alerts_and_leaves_nothing(self):
        printed = run("demo", cwd=self.folder).stdout
        self.assertRegex(printed, r"break +The level of nile fell from \d+ to \d+ at 1899")
        self.assertIn("Shocks to us_gdp seem to stay", printed)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_the_demo_can_stay(self):
        demo = self.start(PROGRAM, "demo", "--stay")
        wait_until(lambda: "--connect" in demo.out())
        control = demo.out().split("--connect")[1].split()[0]
        self.assertEqual(run_json("status", "nile", "--connect", control)[0]["observations"], 100)
        with fetch(re.search(r"Open (\S+)", demo.out()).group(1)) as page:
            self.assertIn(b"<title>breakwatch</title>", page.read())
        demo.send_signal(signal.SIGINT)
        self.assertEqual(demo.wait(PATIENCE), 0)


class Clients(Case):
    def test_watch_goes_from_stored_to_live_events_without_gap_or_repeat(self):
        for encoding in ("protobuf", "json"):
            daemon = Daemon(self, "--set", f"alerts.encoding={encoding}")
            daemon.run("feed", DATA / "nelson_plosser.csv")
            watch = self.start(PROGRAM, "watch", "--json", "--since", 5, "--connect",
                               daemon.control)
            for number in range(30):
                daemon.ask({"ingest": {"observations": stepping(f"s{number}", number)}})
            last = daemon.ask({"settle": {}})["status"]["last_seq"]
            wait_until(lambda: f'"seq":{last},' in watch.out())
            watch.send_signal(signal.SIGINT)
            self.assertEqual(watch.wait(PATIENCE), 0)
            self.assertEqual([json.loads(line)["seq"] for line in watch.out().splitlines()],
                             list(range(6, last + 1)))

    def test_watch_filters(self):
        daemon = Daemon(self, *TEXTBOOK)
        daemon.run("feed", DATA / "us_macro.csv")
        wanted = [e for e in of_kind("break", daemon.events()) if e["series"].startswith("real")]
        self.assertTrue(wanted)
        self.assertEqual(daemon.events("--series", "real*", "--kind", "break"), wanted)
        refused = daemon.run("watch", "--kind", "brake", status=2)
        self.assertIn("--kind takes one of", refused.stderr)

    def test_status_counts_and_feeding_twice_changes_nothing(self):
        daemon = Daemon(self, *TEXTBOOK)
        daemon.run("feed", "-", input=(DATA / "nile.csv").read_text())
        events = daemon.events()
        self.assertIn("100 already known", daemon.run("feed", DATA / "nile.csv").stderr)
        self.assertEqual(daemon.events(), events)
        expected = {"series_count": 1, "accepted": 100, "missing": 0, "duplicates": 100, "late": 0,
                    "rejected": 0, "last_seq": len(events)}
        self.assertEqual({key: daemon.status()[key] for key in expected}, expected)

        flow = daemon.status("flow")
        self.assertEqual((flow["model"]["form"], flow["regime"]["from_time"], flow["verdict"]),
                         ("level", "1899", "segmented_trend"))
        self.assertEqual(len(flow["detectors"]), 5)
        self.assertIn("since 1899", daemon.run("status", "flow").stdout)
        self.assertIn("no series named 'x'", daemon.run("status", "x", status=1).stderr)

    def test_feed_names_bad_rows_and_sends_the_rest(self):
        daemon = Daemon(self, "--set", "transform=log")
        done = daemon.run("feed", self.write("t.csv", "t,a\n1,1\n2,-1\n3,x\n4,2\n"), status=1)
        self.assertIn("t.csv:3: series 'a': the value is not positive", done.stderr)
        self.assertIn("t.csv:4: 'x' of series 'a' is not a number", done.stderr)
        self.assertEqual(daemon.status()["accepted"], 2)

    def test_feed_follows_a_growing_file(self):
        daemon = Daemon(self)
        path = self.write("t.csv", "t,a\n1,1\n2,1")
        feed = self.start(PROGRAM, "feed", path, "--follow", "--rate", 500, "--connect",
                          daemon.control)
        wait_until(lambda: daemon.status()["accepted"] == 1)
        with open(path, "a") as table:
            table.write("5\n3,1")
        wait_until(lambda: daemon.status()["accepted"] == 2)
        self.assertEqual(daemon.status("a")["last_value"], 15)
        feed.send_signal(signal.SIGINT)
        self.assertEqual(feed.wait(PATIENCE), 0)
        self.assertIn("t.csv:4: the line has no end yet", feed.log())

    def test_feed_follows_a_file_that_is_replaced_or_rewritten(self):
        daemon = Daemon(self)
        path = self.write("t.csv", "t,a\n1,1\n2,2\n")
        feed = self.start(PROGRAM, "feed", path, "--follow", "--connect", daemon.control)

        def await_values(values):
            view = {"view": {"series": "a"}}
            wait_until(lambda: daemon.ask(view).get("view", {}).get("values") == values)

        await_values([1, 2])
        with open(path, "a") as table:
            table.write("3,3")
        self.write("new.csv", "t,a\n1,1\n2,2\n").replace(path)
        await_values([1, 2, 3])
        with open(path, "r+") as table:
            table.write("t,a\n1,7\n2,2\n3,3\n4,4\n")
        await_values([7, 2, 3, 4])
        path.write_text("t,a\n5,5\n")
        await_values([7, 2, 3, 4, 5])

        daemon.stop()
        with open(path, "a") as table:
            table.write("6,6\n")
        wait_until(lambda: "still trying" in feed.log())
        feed.terminate()
        self.assertEqual(feed.wait(PATIENCE), 1)
        self.assertIn("the rows from line 3 on are not acknowledged", feed.log())

    def test_feed_does_not_send_rows_without_times_again(self):
        daemon = Daemon(self)
        path = self.write("t.csv", "a\n1.5\n2.5\n")
        feed = self.start(PROGRAM, "feed", path, "--follow", "--connect", daemon.control)
        wait_until(lambda: daemon.status()["accepted"] == 2)
        self.write("new.csv", "a\n1.5\n2.5\n3.5\n").replace(path)
        self.assertEqual((feed.wait(PATIENCE), daemon.status()["accepted"]), (1, 2))
        self.assertIn("has been replaced", feed.log())

    def test_a_client_without_a_daemon_says_so(self):
        done = run("status", "--connect", f"ipc://{self.folder}/none", status=1)
        self.assertIn("is `breakwatch serve` running", done.stderr)
