"""Runs the real program. CTest sets BREAKWATCH and puts the generated messages on the path."""
import itertools
import json
import os
import pathlib
import random
import re
import signal
import socket as sockets
import subprocess
import tempfile
import threading
import time
import unittest
import urllib.error
import urllib.request

import zmq

PROGRAM = os.environ["BREAKWATCH"]
ROOT = pathlib.Path(__file__).resolve().parents[2]
DATA = ROOT / "examples" / "data"
SANITIZED = bool(os.environ.get("BREAKWATCH_SANITIZE"))
PATIENCE = 600 if SANITIZED else 90  # Seconds. Only a hung test waits this long.
WITH_HTTP = "--set=listen.http=127.0.0.1:*"
os.environ["no_proxy"] = "127.0.0.1,localhost"
TEXTBOOK = ["--set", "warmup=20", "--set", "false_alarm_every=1000"]


def run(*arguments, status=0, **options):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True,
                          timeout=PATIENCE, **options)
    assert done.returncode == status, f"exit status {done.returncode}: {done.stderr}"
    return done


def run_json(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).stdout.splitlines()]


def of_kind(kind, events):
    return [event for event in events if event["kind"] == kind]


def kinds_of(events):
    """Without updates, since an incident may be critical from the start or only later."""
    return [event["kind"] for event in events
            if event.get("incident", {}).get("state") != "updated"]


def seqs_of(events):
    return [event["seq"] for event in events]


def by_series(events):
    grouped = {}
    for event in events:
        grouped.setdefault(event["series"], []).append({**event, "seq": None})
    return grouped


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def stepping(name, seed, length=150):
    """Rows with a large rise in level at time 100."""
    noise = random.Random(seed)
    return [{"series": name, "time": t, "value": noise.gauss(0 if t < 100 else 30, 1)}
            for t in range(length)]


def reserve_port(case):
    """A port that the system gives to no one else during the test, though a server can take it."""
    holder = sockets.socket()
    case.addCleanup(holder.close)
    holder.setsockopt(sockets.SOL_SOCKET, sockets.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def fetch(request):
    """Never through a proxy, and an error's response is returned like any other."""
    try:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return opener.open(request, timeout=PATIENCE)
    except urllib.error.HTTPError as response:
        return response


class Case(unittest.TestCase):
    """Gives each test a folder and a ZeroMQ context, and ends what it starts."""

    maxDiff = None

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)
        self.context = zmq.Context()
        self.addCleanup(self.context.destroy, linger=0)
        self.started = []

    def assert_same_events(self, found, expected):
        """Each series has the same ones, and their seqs have no gap."""
        found_by, expected_by = by_series(found), by_series(expected)
        for name in sorted(found_by.keys() | expected_by.keys()):
            for pair in itertools.zip_longest(found_by.get(name, []), expected_by.get(name, [])):
                self.assertEqual(*pair)
        self.assertTrue([event["seq"] for event in found] == list(range(1, len(found) + 1)))

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, *command, **options):
        """Returns the process, with its output so far as .out() and .log()."""
        out, log = (self.folder / f"{len(self.started)}.{end}" for end in ("out", "log"))
        with open(out, "w") as stdout, open(log, "w") as stderr:
            process = subprocess.Popen(list(map(str, command)), stdout=stdout, stderr=stderr,
                                       cwd=self.folder, **options)
        self.addCleanup(lambda: self.assertNotRegex(log.read_text(), "Sanitizer|runtime error"))
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        process.out, process.log = out.read_text, log.read_text
        self.started.append(process)
        return process

    def socket(self, kind, endpoint):
        socket = self.context.socket(kind)
        self.addCleanup(socket.close, linger=0)
        socket.rcvtimeo = PATIENCE * 1000
        socket.connect(endpoint)
        return socket


class Daemon:
    """`breakwatch serve` on free loopback ports, which it keeps when it is started again."""

    def __init__(self, case, *arguments, state="none", **options):
        self.case = case
        self.arguments = [f"--set=state.dir={state}", "--set=listen.http=none", *arguments]
        self.ingest = self.alerts = self.control = "tcp://127.0.0.1:*"
        if state != "none":
            self.ingest, self.alerts, self.control = (
                f"tcp://127.0.0.1:{reserve_port(case)}" for _ in range(3))
        self.start(**options)

    def launch(self, *arguments, **options):
        ports = [f"--set=listen.{name}={getattr(self, name)}"
                 for name in ("ingest", "alerts", "control")]
        self.process = self.case.start(PROGRAM, "serve", *ports, *self.arguments, *arguments,
                                       **options)
        return self.process

    def start(self, *arguments, **options):
        self.launch(*arguments, **options)

        def announced():
            assert self.process.poll() is None, self.process.log()
            return re.search(r"ingest (\S+), alerts (\S+), control (\S+)\n", self.process.log())

        self.ingest, self.alerts, self.control = wait_until(announced).groups()

    def http(self, path, body=None, **headers):
        """Returns the status and the body, parsed if it is JSON."""
        with self.open(path, body, **headers) as response:
            text = response.read().decode()
            is_json = text and response.headers["Content-Type"] == "application/json"
            return response.status, json.loads(text) if is_json else text

    def open(self, path, body=None, **headers):
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return fetch(urllib.request.Request(self.url + path, body, headers))

    @property
    def url(self):
        return re.search(r"web page is at (\S+)/\n", self.process.log()).group(1)

    def send(self, rows, **fields):
        """Returns the acknowledgement, once the rows' events are out."""
        reply = self.ask({"ingest": {"observations": rows}, **fields})
        self.ask({"settle": {}})
        return reply["acknowledgement"]

    def reload(self):
        """Returns the error, or None."""
        before = self.process.log().count("reload")
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.process.log().count("reload") > before)
        return self.status().get("reload_error")

    def run(self, *arguments, **options):
        return run(*arguments, "--connect", self.control, **options)

    def status(self, *series):
        return run_json("status", *series, "--connect", self.control)[0]

    def events(self, *flags):
        return run_json("watch", "--no-follow", *flags, "--connect", self.control)

    def ask(self, request):
        with self.case.socket(zmq.REQ, self.control) as socket:
            socket.send_json(request)
            return socket.recv_json()

    def prove_subscription(self, received):
        """Raises breaks in series named probe... until `received()` is true."""
        names = (f"probe{number}" for number in range(10000))

        def probe():
            name = next(names)
            rows = [{"series": name, "value": t // 200} for t in range(210)]
            self.ask({"ingest": {"observations": rows}})
            self.ask({"settle": {}})
            return received()

        wait_until(probe)

    def subscribe(self, topic=""):
        """A SUB socket that is known to be connected; it may first bring events of probes."""
        socket = self.case.socket(zmq.SUB, self.alerts)
        socket.subscribe(topic)
        socket.subscribe("break/probe")
        self.prove_subscription(lambda: socket.poll(50))
        return socket

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)


def restless_lines(noise, break_chance):
    """For ever: series that break every so often, one unstamped, with revisions among them."""
    names = [f"s{number}" for number in range(10)] + ["y", "unstamped"]
    levels = dict.fromkeys(names, 0.0)
    for t in itertools.count():
        for name in names:
            if noise.random() < break_chance:
                levels[name] += noise.choice((-8, 8))
            row = f"{name},{'' if name == 'unstamped' else t},{noise.gauss(levels[name], 1)}\n"
            # A new value follows at once, so that no clock decides when a revision applies.
            revised = t > 2 and name != "unstamped" and noise.random() < 0.01
            yield f"{name},{t - 2},{noise.gauss(levels[name], 1)}\n{row}" if revised else row


class LiveFeed:
    """`breakwatch feed` on an endless table, with a copy of all that it was given."""

    HEADER = "series,time,value\n"

    def __init__(self, case, daemon, rate, break_chance=0.01):
        self.case, self.rate = case, rate
        self.copy = case.write("sent.csv", self.HEADER)
        self.lines = restless_lines(random.Random(1), break_chance)
        self.resume(daemon)

    def resume(self, daemon):
        self.process = self.case.start(
            PROGRAM, "feed", "-", "--rate", self.rate, "--order", "keep", "--patience", "5m",
            "--connect", daemon.control, stdin=subprocess.PIPE, text=True, pipesize=4096)
        self.enough = threading.Event()
        self.case.addCleanup(self.enough.set)
        self.writer = threading.Thread(target=self.write)
        self.writer.start()

    def write(self):
        with open(self.copy, "a") as copy, self.process.stdin as pipe:
            pipe.write(self.HEADER)
            # Without pauses, `feed` would read so far ahead that it took minutes to finish.
            while not self.enough.wait(0.05):
                lines = "".join(itertools.islice(self.lines, self.rate // 10))
                copy.write(lines)
                pipe.write(lines)
                pipe.flush()

    def finish(self):
        self.enough.set()
        self.writer.join()
        self.case.assertEqual(self.process.wait(PATIENCE), 0, self.process.log())


def certificate(case):
    """Writes c.pem, which vouches for itself and for 127.0.0.1, and its key k.pem."""
    subprocess.run("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                   "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout k.pem -out c.pem"
                   .split(), cwd=case.folder, check=True, capture_output=True)


def receive(socket):
    """The next (topic, payload) that is not a probe's or a heartbeat."""
    while True:
        topic, payload = socket.recv_multipart()
        if b"/probe" not in topic and topic != b"heartbeat//":
            return topic.decode(), payload
