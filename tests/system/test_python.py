"""The Python package, against the real program and a real daemon."""
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading

import matplotlib.pyplot
import numpy
import pandas

from harness import DATA, ROOT, TEXTBOOK, Case, Daemon, reserve_port, run, run_json, wait_until

sys.path.insert(0, str(ROOT / "python"))
matplotlib.use("Agg")
import breakwatch  # noqa: E402

NILE = pandas.read_csv(DATA / "nile.csv", index_col=0)["flow"]
FEED_THE_NILE = """
import csv, sys, breakwatch
assert sys.prefix in breakwatch.__file__ and "pandas" not in sys.modules
with breakwatch.Client(sys.argv[1]) as client:
    breaks = client.events(kinds="break")
    for year, flow in list(csv.reader(open(sys.argv[2])))[1:]:
        client.feed_value("nile", flow, year)
    print(next(breaks).break_time)
"""


def stepping(index):
    noise = random.Random(0)
    return pandas.Series([noise.gauss(10 if t < 100 else 40, 1) for t in range(150)], index)


class Program(Case):
    def test_results_are_those_of_the_command_line(self):
        events = breakwatch.replay(NILE, warmup=20, false_alarm_every=1000)
        self.assertEqual([event.raw for event in events],
                         run_json("replay", DATA / "nile.csv", *TEXTBOOK))
        self.assertEqual(list(events.breaks.to_frame()["break_time"]), ["1899"])
        analysis = breakwatch.analyze(NILE, forecast=3)
        self.assertEqual([analysis.raw], run_json("analyze", DATA / "nile.csv", "--forecast=3"))
        self.assertEqual(list(analysis.forecast.to_frame()["time"]), ["1971", "1972", "1973"])
        self.assertEqual(list(analysis.to_frame()["from_time"]), ["1871", "1899"])
        self.assertEqual([breakwatch.test("perron", NILE, break_=1899, max_lags=2).raw],
                         run_json("test", "perron", DATA / "nile.csv", "--break=1899",
                                  "--max-lags=2"))

    def test_regimes_come_with_their_coefficients(self):
        result = breakwatch.test("bai-perron", NILE, hac=True)
        self.assertAlmostEqual(result.regimes[0].coefficients[0].value, NILE.loc[:1898].mean())
        self.assertEqual(result.settings, {"hac": "yes"})

    def test_holidays_and_durations_are_taken_as_python_holds_them(self):
        series = stepping(pandas.date_range("2020-01-01", periods=150, freq="min"))
        days = pandas.date_range("2019-12-24", periods=2)
        calendar = self.write("h.ics", "BEGIN:VCALENDAR\nEND:VCALENDAR\n")
        for holidays in (days, days.values, days[0], {days[0].date(): "Eve"}, calendar, None):
            events = breakwatch.replay(series, holidays=holidays, warmup=pandas.Timedelta(hours=1))
            self.assertEqual(events[0].raw["index"], 59)
        with self.assertRaisesRegex(breakwatch.BreakwatchError, "holidays must be .*2019-02-30"):
            breakwatch.analyze(series, holidays=["2019-02-30"])

    def test_each_kind_of_index_keeps_its_times_and_plots_its_break(self):
        for index, date in (
                (None, "100"), (pandas.period_range("1950Q1", periods=150, freq="Q"), "1975-Q1"),
                (pandas.period_range("2000-01", periods=150, freq="M"), "2008-05"),
                (pandas.date_range("2020-01-01", periods=150), "2020-04-10"),
                (pandas.date_range("2020-01-01", periods=150, freq="min", tz="Europe/Berlin"),
                 "2020-01-01T00:40:00Z")):
            series = stepping(index)
            series.iloc[5] = None
            for result, dates in (
                    (found := breakwatch.replay(series), [one.break_time for one in found.breaks]),
                    (found := breakwatch.analyze(series), [one.time for one in found.breaks])):
                self.assertEqual(dates, [date])
                self.assertEqual(result.plot().axes[0].lines[1].get_xdata()[0], 99.5)

    def test_a_frame_gives_a_result_for_each_column(self):
        frame = pandas.DataFrame({"a,b": stepping(None), 7: stepping(None).cumsum()})
        self.assertEqual(list(breakwatch.analyze(frame).to_frame()["series"]), ["a,b", "7"])
        self.assertEqual(len(breakwatch.test("adf", frame).plot().axes), 2)

    def test_numpy_scalars_infinities_and_padded_names_are_taken(self):
        series = stepping(None)
        series[5] = numpy.inf
        with self.assertWarnsRegex(UserWarning, "1 infinite values of 'a' are taken as missing"):
            (found,) = breakwatch.analyze(pandas.DataFrame({" a": series}), lags=numpy.int64(1))
        self.assertEqual((found.series, found.observations, found.breaks[0].time),
                         ("a", 149, "100"))
        events = breakwatch.replay(NILE, warmup=numpy.int32(20), min_change=numpy.float32(0.5))
        self.assertEqual(events[0].time, "1890")
        self.assertEqual(breakwatch.test("bai-perron", NILE, hac=numpy.True_).settings,
                         {"hac": "yes"})
        with self.assertRaisesRegex(ValueError, "2 columns are named 'a'"):
            breakwatch.analyze({"a": [1], "a ": [2]})

    def test_a_plot_goes_into_the_axes_that_it_is_given(self):
        figure, axes = matplotlib.pyplot.subplots(2)
        self.assertIs(breakwatch.analyze(NILE).plot(ax=axes[1]), figure)
        self.assertEqual([len(one.lines) for one in axes], [0, 2])
        with self.assertRaisesRegex(ValueError, "2 series to draw"):
            breakwatch.replay({"a": NILE, "b": NILE}).plot(ax=axes[0])

    def test_errors_carry_the_programs_message(self):
        with self.assertRaisesRegex(breakwatch.BreakwatchError, "did you mean 'adf'"):
            breakwatch.test("afd", NILE)
        with self.assertRaisesRegex(breakwatch.BreakwatchError, "warmup must be from 15"):
            breakwatch.replay(NILE, warmup=3)
        with self.assertRaisesRegex(TypeError, "'y' holds 'many'"):
            breakwatch.analyze([1, "many"])


class Clients(Case):
    def client(self, *arguments, **options):
        return self.enterContext(breakwatch.Client(*arguments, **options))

    def test_kills_neither_repeat_a_value_nor_skip_an_event(self):
        daemon = Daemon(self, "--set=limits.message_size=4KiB", state="state")
        frame = pandas.DataFrame({f"s{number}": stepping(None) for number in range(200)})
        seen, feeder = [], self.client(daemon.control)
        events = self.client(daemon.control).events()
        threads = [threading.Thread(target=feeder.feed, args=(frame,)), threading.Thread(
            target=lambda: seen.extend(event.raw for _, event in zip(range(800), events)))]
        for thread in threads:
            thread.start()
        for accepted in (3000, 21000):
            wait_until(lambda: daemon.status()["accepted"] > accepted)
            daemon.stop(signal.SIGKILL)
            daemon.start()
        for thread in threads:
            thread.join()
        feeder.settle()
        self.assertEqual((feeder.status()["accepted"], feeder.status("s7")["observations"]),
                         (frame.size, 150))
        self.assertEqual(seen, daemon.events()[:800])

    def test_a_series_that_runs_backwards_is_fed_oldest_first(self):
        client = self.client(Daemon(self, *TEXTBOOK).control)
        self.assertEqual(client.feed(NILE[::-1]).accepted, 100)
        self.assertEqual(next(client.events(0, kinds="break")).break_time, "1899")

    def test_times_in_text_keep_their_order(self):
        client = self.client(Daemon(self).control)
        for dtype in (object, "str", "string"):
            series = stepping(pandas.Index(list(map(str, range(1, 151))), dtype=dtype))
            self.assertEqual(client.feed(series, str(dtype)).accepted, 150)

    def test_a_frame_may_come_in_slices_and_its_times_may_start_at_zero(self):
        client = self.client(Daemon(self).control)
        frame = pandas.DataFrame({"a": stepping(None)})
        self.assertEqual([client.feed(part).accepted for part in (frame[:90], frame[90:])],
                         [90, 60])
        timed = frame.rename(columns={"a": "b"}).rename_axis("t")
        self.assertEqual([client.feed(timed).duplicates for _ in range(2)], [0, 150])
        client.settle()
        self.assertEqual([event.break_time for event in client.events(0, kinds="break",
                                                                      follow=False)], ["100"] * 2)

    def test_it_speaks_ipv6(self):
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            self.skipTest("this machine has no IPv6 loopback")
        address = f"tcp://[::1]:{reserve_port(self)}"
        daemon = Daemon(self)
        daemon.stop()
        daemon.start(f"--set=listen.control='{address}'")
        self.assertEqual(self.client(address, patience=10).feed(NILE).accepted, 100)

    def test_refusals_and_losses_are_errors(self):
        daemon = Daemon(self, "--set=state.keep_events=2")
        client = self.client(daemon.control)
        with self.assertRaisesRegex(breakwatch.Rejected, "1 rejected, 2 accepted"):
            client.feed([1, float("inf"), 2], "a")
        with self.assertRaisesRegex(breakwatch.BreakwatchError, "no series named 'b'"):
            client.status("b")
        client.feed(stepping(None))
        client.settle()
        with self.assertRaises(breakwatch.EventsLost):
            list(client.events(1, follow=False))
        with self.assertRaises(breakwatch.NoAnswer):
            self.client(f"tcp://127.0.0.1:{reserve_port(self)}", patience=0.1).status()

    def test_incidents_are_listed_and_accepted(self):
        client = self.client(Daemon(self).control)
        client.feed(stepping(None), "a")
        (opened,) = client.incidents()
        self.assertEqual((opened.incident.what, opened.incident.since_index), ("level", 100))
        self.assertEqual(breakwatch.replay({"a": list(stepping(None))}).incidents[0].incident_id,
                         opened.incident_id)
        client.accept("a")
        self.assertEqual(client.incidents(), [])
        self.assertEqual(list(client.incidents(since=0).to_frame()["ending"]), ["accepted"])

    def test_it_speaks_curve(self):
        for name in ("daemon", "own"):
            run("keygen", name, cwd=self.folder)
        daemon = Daemon(self, "--set=security={key_file: daemon.key, clients: own.pub}", *TEXTBOOK)
        client = self.client(daemon.control, key=self.folder / "own.key",
                             server_key=self.folder / "daemon.pub")
        self.assertEqual(client.feed(NILE).accepted, 100)
        self.assertEqual(next(client.events(0, kinds="break")).break_time, "1899")


class Installed(Case):
    def call(self, *command):
        clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, env=clean)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_from_a_wheel_and_from_git(self):
        shutil.copytree(ROOT / "python", self.folder / "source" / "python",
                        ignore=shutil.ignore_patterns("__pycache__"))
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "copy"]):
            self.call("git", "-C", "source", "-c", "user.name=test", "-c", "user.email=", *words)
        offline = ["--no-index", "--no-build-isolation"]
        self.call(sys.executable, "-m", "pip", "wheel", *offline, "--no-deps", "source/python")
        for name, origin in (("wheel", *self.folder.glob("*.whl")),
                             ("git", f"git+file://{self.folder}/source#subdirectory=python")):
            self.call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", name)
            python = self.folder / name / "bin" / "python"
            self.call(python, "-m", "pip", "install", *offline, origin)
            daemon = Daemon(self, *TEXTBOOK)
            self.assertEqual(self.call(python, "-c", FEED_THE_NILE, daemon.control,
                                       DATA / "nile.csv"), "1899\n")
