"""Nothing is lost or repeated when the daemon is killed. BREAKWATCH_KILLS sets how often."""
import json
import os
import random
import signal
import subprocess
import sys
import time

import zmq

from harness import (PATIENCE, PROGRAM, ROOT, SANITIZED, Case, Daemon, LiveFeed, run_json,
                     stepping, wait_until)

KILLS = int(os.environ.get("BREAKWATCH_KILLS", 20))
SETTINGS = ["--set", "history=100", "--set", "series=[{match: y, regressors: [s0]}]"]


def seqs(process):
    return [json.loads(line)["seq"] for line in process.out().splitlines()]


class Crashes(Case):
    def test_kills_at_random_moments_change_no_event(self):
        daemon = Daemon(self, *SETTINGS, "--set", "state.checkpoint_every=100ms", state="state")
        watch = self.start(PROGRAM, "watch", "--json", "--connect", daemon.control)
        # A long or a sanitized run must still replay in good time.
        feed = LiveFeed(self, daemon, 700 if SANITIZED else max(80000 // KILLS, 500))
        wait_until(lambda: daemon.status()["accepted"] and watch.out())
        moments = random.Random(2)
        for _ in range(KILLS):
            time.sleep(moments.uniform(0, 0.5))
            self.assertEqual(daemon.stop(signal.SIGKILL), -signal.SIGKILL, daemon.process.log())
            # Most lives must get as far as being fed; the others end during recovery.
            daemon.start() if moments.random() < 0.8 else daemon.launch()
        feed.finish()
        daemon.ask({"settle": {}})

        events = daemon.events()
        replayed = run_json("replay", feed.copy, *SETTINGS)
        self.assertGreater(len(events), 100)
        self.assert_same_events(events, replayed)
        wait_until(lambda: f'"seq":{len(events)},' in watch.out())
        self.assertEqual(seqs(watch), list(range(1, len(events) + 1)))
        print(f"{KILLS} kills, {daemon.status()['accepted']} observations, {len(events)} events")

    def test_what_is_acknowledged_outlives_a_kill_with_its_classifications_still_due(self):
        daemon = Daemon(self, state="state")
        rows = [row for number in range(100) for row in stepping(f"s{number}", number)]
        done = daemon.ask({"ingest": {"observations": rows}})["acknowledgement"]
        daemon.stop(signal.SIGKILL)
        daemon.start()
        status = daemon.ask({"settle": {}})["status"]
        self.assertEqual((status["accepted"], done["accepted"]), (len(rows), len(rows)))
        undisturbed = Daemon(self)
        undisturbed.send(rows)
        self.assert_same_events(daemon.events(), undisturbed.events())
        self.assertEqual(daemon.status("s7"), undisturbed.status("s7"))

    def test_a_batch_that_is_sent_again_counts_once(self):
        daemon = Daemon(self, state="state")
        rows = [{"series": "a", "value": 1}]
        first = daemon.send(rows, producer="p", id=1)
        daemon.stop(signal.SIGKILL)
        daemon.start()
        self.assertEqual(daemon.send(rows, producer="p", id=1), {**first, "repeated": True})
        self.assertEqual(daemon.status()["accepted"], 1)
        daemon.send(rows, producer="p", id=2)
        for number, cause in ((1, "has sent id 2 already"), (0, "needs an id")):
            request = {"ingest": {"observations": rows}, "producer": "p", "id": number}
            self.assertIn(cause, daemon.ask(request)["error"])
        self.assertEqual(daemon.status()["accepted"], 2)

    def test_feed_says_so_if_the_daemon_comes_back_empty_or_not_at_all(self):
        daemon = Daemon(self)
        feed = self.start(PROGRAM, "feed", "-", "--patience", "3s", "--connect", daemon.control,
                          stdin=subprocess.PIPE, text=True, bufsize=1)
        with feed.stdin:
            feed.stdin.write("t,a\n1,1\n")
            wait_until(lambda: daemon.status()["accepted"])
            daemon.stop(signal.SIGKILL)
            daemon.start()
            feed.stdin.write("2,1\n")
            wait_until(lambda: "restarted without its state" in feed.log())
            daemon.stop(signal.SIGKILL)
            feed.stdin.write("3,1\n")
        self.assertEqual(feed.wait(PATIENCE), 1)
        self.assertIn("has not answered for 3s", feed.log())


class Subscribers(Case):
    def test_a_late_one_a_stalled_one_and_one_through_a_restart_each_get_every_event_once(self):
        daemon = Daemon(self, "--set=alerts.encoding=json", state="state")
        command = [PROGRAM, "watch", "--json", "--connect", daemon.control]
        example = self.start(sys.executable, ROOT / "examples/follow.py", daemon.control)
        steady, stalled = self.start(*command), self.start(*command)
        daemon.send(stepping("first", 0))
        wait_until(lambda: steady.out() and stalled.out())
        stalled.send_signal(signal.SIGSTOP)
        for life in range(2):
            daemon.send([row for n in range(300) for row in stepping(f"s{life}.{n}", n, 110)])
            self.assertEqual(daemon.stop(), 0)
            daemon.start()
        late = self.start(*command)
        daemon.send(stepping("last", 0))
        stalled.send_signal(signal.SIGCONT)
        last = daemon.status()["last_seq"]
        for watch in (steady, stalled, late, example):
            wait_until(lambda: f'"seq":{last},' in watch.out())
            self.assertEqual(seqs(watch), list(range(1, last + 1)))

    def test_watch_says_when_retention_has_passed_its_place(self):
        daemon = Daemon(self, "--set", "state.keep_events=3", state="state")
        daemon.send(stepping("a", 0) + stepping("b", 1))
        daemon.stop()
        daemon.start()
        done = daemon.run("watch", "--no-follow", "--json", "--since", 1)
        last = daemon.status()["last_seq"]
        self.assertIn(f"events 2 to {last - 3} are no longer kept", done.stderr)
        self.assertEqual([json.loads(line)["seq"] for line in done.stdout.splitlines()],
                         [last - 2, last - 1, last])

    def test_heartbeats_carry_the_last_seq(self):
        daemon = Daemon(self, "--set", "alerts.heartbeat=50ms", "--set", "alerts.encoding=json")
        log_id = daemon.send(stepping("a", 0))["log_id"]
        alerts = self.socket(zmq.SUB, daemon.alerts)
        alerts.subscribe("heartbeat/")
        topic, payload = alerts.recv_multipart()
        beat = json.loads(payload)
        self.assertEqual((topic, beat["kind"], beat["seq"], beat["last_seq"], beat["log_id"]),
                         (b"heartbeat//", "heartbeat", 0, len(daemon.events()), log_id))
