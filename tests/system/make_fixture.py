"""Makes the stored fixture of a new format, once, when that format is introduced.

Put a settings.yaml in tests/fixtures/format-N, and run this as CTest runs the tests, with
BREAKWATCH_FIXTURE naming that folder: python3 -m unittest make_fixture
"""
import json
import os
import pathlib
import random
import shutil
import signal

from harness import Case, Daemon, by_series

NAMES = ("monthly", "related", "classical", "unstamped", "instants")


def rows_between(start, end):
    rows = []
    for t in range(start, end):
        for name in NAMES:
            noise = random.Random(f"{name}{t}").gauss(100, 1)
            row = {"series": name, "value": round(noise + 20 * (t // 70), 2)}
            if name == "instants":
                row["unix_micros"] = 1_700_000_000_000_000 + t * 60_000_000
            elif name != "unstamped":
                row["time"] = f"{2000 + t // 12}-{t % 12 + 1:02}"
            rows.append(row)
    return rows


class Fixture(Case):
    def test_make(self):
        fixture = pathlib.Path(os.environ["BREAKWATCH_FIXTURE"]).resolve()
        daemon = Daemon(self, "-c", fixture / "settings.yaml", state="state")
        # A checkpoint with open breaks, and then a journal with each kind of entry.
        daemon.send(rows_between(0, 80) + [{"series": "gone", "value": 1}], producer="p", id=1)
        daemon.stop()
        daemon.start()
        daemon.ask({"forget": {"series": "gone"}})
        daemon.send(rows_between(80, 100) + [{"series": "young", "value": 1},
                                             {**rows_between(95, 96)[0], "value": 121}])
        status = daemon.status()
        expected = {
            "counters": {name: status[name] for name in ("series_count", "accepted", "revised")},
            "events": [{key: event[key] for key in ("seq", "kind", "series", "index", "message")}
                       for event in daemon.events()],
            "values": {name: daemon.ask({"view": {"series": name}})["view"]["values"]
                       for name in NAMES},
            "sequel": [row for row in rows_between(100, 150) if row["series"] != "related"]}
        daemon.stop(signal.SIGKILL)
        (self.folder / "state" / "state.db-shm").unlink()
        shutil.make_archive(fixture / "state", "gztar", self.folder, "state")

        daemon.start()
        daemon.send(expected["sequel"])
        later = by_series(daemon.events("--since", status["last_seq"], "--kind", "break"))
        expected["later_breaks"] = {name: [event["break_time"] for event in events]
                                    for name, events in later.items()}
        self.assertEqual(len(later), len(NAMES) - 1)
        (fixture / "expected.json").write_text(json.dumps(expected) + "\n")
