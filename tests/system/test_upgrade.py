"""What each release has stored opens whole, and goes on."""
import contextlib
import json
import shutil
import signal
import sqlite3
import time

from harness import ROOT, Case, Daemon, by_series, of_kind, wait_until
from make_fixture import HISTORY, NAMES, STEPS, STORED, arguments_for, rows_between
from test_cluster import Servers, await_workers
from test_sinks import Receiver

FORMATS = sorted((ROOT / "tests" / "fixtures").glob("format-*"))


class Upgrade(Case):
    def unpack(self, path):
        for old in ("state", "nats0"):
            shutil.rmtree(self.folder / old, ignore_errors=True)
        shutil.unpack_archive(path, self.folder)
        self.receiver = Receiver(self)
        return arguments_for(self, self.receiver, path.parent == FORMATS[0])

    def assert_whole_and_going_on(self, daemon):
        expected = json.loads((self.folder / "expected.json").read_text())
        status = daemon.ask({"settle": {}})["status"]
        self.assertEqual({name: status[name] for name in expected["counters"]},
                         expected["counters"])
        self.assertEqual(daemon.ask({"events": {}})["events"]["log_id"], expected["log_id"])
        stored = daemon.events()[:len(expected["events"])]
        for old, new in zip(expected["events"], stored, strict=True):
            self.assertEqual({key: new[key] for key in old}, old)
        for name, old in expected["views"].items():
            view = daemon.ask({"view": {"series": name}})["view"]
            for column in ("times", "values"):
                self.assertEqual(view[column][-HISTORY:], old[column][-HISTORY:], name)
            self.assertEqual(view["status"]["breaks"],
                             len(of_kind("break", by_series(expected["events"])[name])), name)

        daemon.send(rows_between(170, STORED), producer="p", id=2)
        self.assertEqual(daemon.status()["accepted"], status["accepted"])
        daemon.send(rows_between(STORED, 400))
        events = daemon.events()
        self.assertEqual([event["seq"] for event in events], list(range(1, len(events) + 1)))
        for name in NAMES:
            own = by_series(events)[name]
            dates = [step + (2 if name == "related" else 0) for step in STEPS]
            self.assertEqual([e["break_index"] for e in of_kind("break", own)], dates, name)
            final = [e for e in of_kind("classification", own) if not e["provisional"]]
            self.assertEqual([e["break_index"] for e in final if "change" in e], dates, name)
            self.assertEqual({e["break_index"] for e in final}, set(dates), name)
            self.assertEqual(len(of_kind("ready", own)), 1, name)

        owed = [e["seq"] for e in of_kind("break", events) if e["seq"] > expected["delivered"]]
        wait_until(lambda: len(self.receiver.posts) >= len(owed))
        self.assertEqual([body["seq"] for _, body in self.receiver.posts], owed)
        daemon.stop()

    def stored_format(self):
        with contextlib.closing(sqlite3.connect(self.folder / "state" / "state.db")) as store:
            return store.execute("PRAGMA user_version").fetchone()[0]

    def test_a_folder_whether_stopped_or_killed(self):
        for path in (folder / f"{kind}.tar.xz" for folder in FORMATS
                     for kind in ("stopped", "killed")):
            with self.subTest(path):
                self.assert_whole_and_going_on(Daemon(self, *self.unpack(path), state="state"))
                self.assertEqual(self.stored_format(), len(FORMATS))

    def test_a_cluster_that_was_killed(self):
        for folder in FORMATS:
            with self.subTest(folder):
                arguments = self.unpack(folder / "cluster.tar.xz")
                servers = Servers(self, 1).start()
                worker = servers.worker(*arguments)
                await_workers(worker, 1)
                self.assert_whole_and_going_on(worker)
                servers.processes[0].kill()
                servers.processes[0].wait()

    def test_a_kill_during_the_migration_loses_nothing(self):
        for delay in (0, 0.001, 0.002, 0.004, 0.008):
            daemon = Daemon(self, *self.unpack(FORMATS[0] / "killed.tar.xz"), state="state")
            daemon.stop()
            daemon.arguments[2:] = self.unpack(FORMATS[0] / "killed.tar.xz")
            self.receiver.status_for = lambda _: 503
            process = daemon.launch()
            while "migrating" not in process.log():
                self.assertIsNone(process.poll())
            time.sleep(delay)
            daemon.stop(signal.SIGKILL)
            self.receiver.status_for = lambda _: 200
            daemon.start()
            self.assert_whole_and_going_on(daemon)

    def test_the_first_store_of_format_1(self):
        shutil.unpack_archive(FORMATS[0] / "state.tar.gz", self.folder)
        expected = json.loads((FORMATS[0] / "expected.json").read_text())
        daemon = Daemon(self, "-c", FORMATS[0] / "settings.yaml", state="state")
        status = daemon.ask({"settle": {}})["status"]
        for name, count in expected["counters"].items():
            self.assertEqual(status[name], count, name)
        stored = daemon.events()
        for old, new in zip(expected["events"], stored[:len(expected["events"])], strict=True):
            self.assertEqual({key: new[key] for key in old}, old)
        for name, values in expected["values"].items():
            self.assertEqual(daemon.ask({"view": {"series": name}})["view"]["values"], values)

        daemon.send(expected["sequel"])
        later = by_series(daemon.events("--since", len(expected["events"]), "--kind", "break"))
        self.assertEqual({name: [event["break_time"] for event in events]
                          for name, events in later.items()}, expected["later_breaks"])
