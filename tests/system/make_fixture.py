"""Makes the stored fixtures of a format, once, with a program that writes that format.

Run this as CTest runs the tests, with BREAKWATCH_FIXTURE naming tests/fixtures/format-N:
python3 -m unittest make_fixture
"""
import json
import os
import pathlib
import random
import signal
import tarfile

from harness import Case, Daemon, wait_until
from test_cluster import Servers, await_workers
from test_sinks import Receiver, sink_status

NAMES = ("seasonal", "logged", "counter", "related", "classical", "unstamped", "instants")
STEPS = (70, 140, 196, 260)  # The third is still open when the program stops, at STORED.
STORED = 200
HISTORY = 100  # As in the settings.
SETTINGS = """\
defaults: {history: 100, warmup: 20, false_alarm_every: 1e6}
series:
  - {match: related, regressors: [logged]}
  - {match: logged, transform: log}
  - {match: seasonal, season: 4}
  - {match: counter, transform: rate}
  - {match: classical, detectors: [page, ols_cusum], ols_cusum: {level: 1e-6}}
"""


def value_of(name, t):
    def plain(t):
        steps = sum(t >= step + (2 if name == "related" else 0) for step in STEPS)
        return random.Random(f"{name}{t}").gauss(100, 1) + (25 if steps % 2 else 0)

    if name == "counter":
        return round(sum(map(plain, range(t // 120 * 120, t + 1))), 2)
    return round(plain(t) + (6 * (t % 4) if name == "seasonal" else 0), 2)


def rows_between(start, end):
    rows = []
    for t in range(start, end):
        for name in NAMES:
            row = {"series": name, "value": value_of(name, t)}
            if name in ("instants", "counter"):
                row["unix_micros"] = 1_700_000_000_000_000 + t * 60_000_000
            elif name != "unstamped":
                row["time"] = f"{2000 + t // 12}-{t % 12 + 1:02}"
            rows.append(row)
    return rows


def arguments_for(case, receiver, first_format=False):
    hook = f"webhooks: [{{name: hook, url: 'http://{receiver.address}', kinds: break}}]\n"
    # With a learnt wait the third step would still be in doubt when the program stops.
    prompt = [] if first_format else ["--set", "confirm=3"]
    return ["-c", case.write("settings.yaml", SETTINGS + hook), *prompt]


class Fixtures(Case):
    def make(self, kind, start, stop):
        """Leaves a checkpoint, and after it each kind of entry, and a sink that lags."""
        receiver = Receiver(self)
        daemon = start(*arguments_for(self, receiver))
        daemon.send(rows_between(0, 80) + [{"series": "gone", "value": 1}], producer="p", id=1)
        wait_until(lambda: receiver.posts and sink_status(daemon)["lag"] == 0)
        receiver.status_for = lambda _: 503
        daemon.stop()
        daemon.start()
        if kind == "cluster":
            await_workers(daemon, 1)
        daemon.ask({"forget": {"series": "gone"}})
        daemon.send(rows_between(80, 170) + [{"series": "young", "value": 1},
                                             {**rows_between(165, 166)[1], "value": 101}])
        daemon.send(rows_between(170, STORED), producer="p", id=2)
        status = daemon.status()
        views = {name: daemon.ask({"view": {"series": name}})["view"] for name in NAMES}
        expected = {
            "counters": {name: status[name] for name in ("series_count", "accepted", "revised")},
            "log_id": daemon.ask({"events": {}})["events"]["log_id"],
            "events": [{key: value for key, value in event.items() if not isinstance(value, list)}
                       for event in daemon.events()],
            "delivered": receiver.posts[-1][1]["seq"],
            "views": {name: {key: view[key] for key in ("first_index", "times", "values")}
                      for name, view in views.items()}}
        folder = stop(daemon)
        self.write("expected.json", json.dumps(expected))

        def anonymous(member):
            member.uname = member.gname = ""
            return None if member.name.endswith("-shm") else member

        path = pathlib.Path(os.environ["BREAKWATCH_FIXTURE"]) / f"{kind}.tar.xz"
        with tarfile.open(path, "w:xz") as archive:
            for name in (folder, "expected.json"):
                archive.add(self.folder / name, name, filter=anonymous)

    def make_folder(self, kind, how):
        def stop(daemon):
            daemon.stop(how)
            return "state"

        self.make(kind, lambda *arguments: Daemon(self, *arguments, state="state"), stop)

    def test_stopped(self):
        self.make_folder("stopped", signal.SIGTERM)

    def test_killed(self):
        self.make_folder("killed", signal.SIGKILL)

    def test_cluster(self):
        servers = Servers(self, 1).start()

        def start(*arguments):
            worker = servers.worker(*arguments)
            await_workers(worker, 1)
            return worker

        def stop(worker):
            worker.stop(signal.SIGKILL)
            servers.processes[0].send_signal(signal.SIGINT)
            servers.processes[0].wait()
            return "nats0"

        self.make("cluster", start, stop)
