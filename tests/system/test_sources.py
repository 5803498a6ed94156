"""What the daemon fetches itself, from Debian's Prometheus and from a web server."""
import datetime
import gzip
import http.server
import json
import math
import random
import re
import signal
import ssl
import statistics
import struct
import threading
import time
import urllib.parse
import urllib.request

import snappy

from harness import (ROOT, WITH_HTTP, Case, Daemon, by_series, certificate, fetch, of_kind,
                     reserve_port, run, run_json, stepping, wait_until)
from test_cluster import Servers, await_workers
from test_prometheus import nested, varint
from test_sinks import Receiver, alerts_in, start_alertmanager

MONDAY = 1_709_510_400  # 2024-03-04T00:00:00Z.
HOUR, DAY = 3600, 86400


def iso(seconds):
    return f"{datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc):%Y-%m-%dT%H:%M:%SZ}"


def sources_of(daemon):
    return {source["name"]: source for source in daemon.status()["sources"]}


def await_sinks(daemon):
    daemon.ask({"settle": {}})
    wait_until(lambda: all(sink["lag"] == 0 for sink in daemon.status()["sinks"]))


def write_settings(case, **settings):
    return case.write("c.yaml", json.dumps(settings))


class Prometheus:
    """The real one, loaded with {(metric, label, value, ...): [(seconds, value)]}."""

    def __init__(self, case, series):
        address = f"127.0.0.1:{reserve_port(case)}"
        self.url = f"http://{address}"
        case.start("prometheus", f"--config.file={case.write('empty.yaml', '{}')}",
                   "--storage.tsdb.path=tsdb", f"--web.listen-address={address}",
                   "--web.enable-remote-write-receiver", "--storage.tsdb.retention.time=1y",
                   "--storage.tsdb.min-block-duration=90d", "--storage.tsdb.max-block-duration=90d")
        body = []
        for (metric, *rest), samples in series.items():
            labels = sorted([("__name__", metric), *zip(rest[::2], rest[1::2])])
            parts = [nested(1, nested(1, k.encode()) + nested(2, v.encode())) for k, v in labels]
            parts += [nested(2, b"\x09" + struct.pack("<d", value) + b"\x10" + varint(1000 * at))
                      for at, value in samples]
            body.append(nested(1, b"".join(parts)))
        wait_until(self.ready)
        packed = snappy.compress(b"".join(body))
        with fetch(urllib.request.Request(f"{self.url}/api/v1/write", packed)) as response:
            case.assertEqual(response.status, 204, response.read())

    def ready(self):
        try:
            with fetch(f"{self.url}/-/ready") as response:
                return response.status == 200
        except OSError:
            return False


def live_until(case, moment, settings, daemon=None):
    """Sets the sources' delay, so that a daemon takes `moment` for the present."""
    delay = f"{time.time() - moment - 1:.3f}s"
    config = case.write("c.yaml", re.sub(r"( +)query:", rf"\1delay: {delay}\n\1query:", settings))
    if daemon:
        case.assertIsNone(daemon.reload())
    daemon = daemon or Daemon(case, "-c", config, state="state")
    wait_until(lambda: all(source.get("last_time", "") >= iso(moment)
                           for source in sources_of(daemon).values()))
    await_sinks(daemon)
    return daemon


def shop():
    """Four pods, scraped every 15 s. They are replaced at 06:00, and by slower ones at 11:00."""
    noise, series = random.Random(1), {}
    bounds = [round(0.05 * 1.25 ** power, 3) for power in range(10)] + [math.inf]
    for number in range(4):
        starts = [0, 6 * HOUR + 60 * number, 11 * HOUR + 60 * number, 12 * HOUR]
        for release, (start, end) in enumerate(zip(starts, starts[1:])):
            labels, totals = ("job", "shop", "pod", f"shop-{release}-{number}"), {}
            for t in range(start, end + 1, 15):
                stopped = t == start or 9.5 * HOUR < t <= 10 * HOUR
                count = 0 if stopped else noise.gauss(1500, 40)
                burst = 7 * HOUR < t <= 7.25 * HOUR or 8 * HOUR < t <= 8.25 * HOUR
                errors = count * (0.2 if burst else 0.01)
                median = (0.13 if release == 2 else 0.1) * noise.lognormvariate(0, 0.03)
                share = statistics.NormalDist(math.log(median), 0.35).cdf
                added = {("requests_total",): count,
                         ("errors_total",): noise.gauss(errors, math.sqrt(errors))}
                for bound in bounds:
                    added["latency_seconds_bucket", "le", str(bound).replace("inf", "+Inf")] = (
                        count * share(math.log(bound)))
                for key, more in added.items():
                    totals[key] = totals.get(key, 0) + max(round(more), 0)
                    series.setdefault((*key, *labels), []).append((MONDAY + t, totals[key]))
    return series


class BesidePrometheus(Case):
    def test_the_operators_page_gives_one_alert_for_each_trouble(self):
        prometheus, manager = Prometheus(self, shop()), f"127.0.0.1:{reserve_port(self)}"
        start_alertmanager(self, manager)
        page = (ROOT / "docs" / "for-operators.md").read_text()
        text = re.search(r"```yaml\n(.*?)```", page, re.S)[1]
        text = text.replace("http://127.0.0.1:9090", prometheus.url)
        text = text.replace("127.0.0.1:9093", manager)
        config, daemon = self.write("c.yaml", text), None

        shown = re.search(r"\$ breakwatch replay .* --source (\w+) .*\n((?:.+\n)+?)```", page)
        tried = run("replay", "-c", config, "--source", shown[1], "--since", "2024-03-04",
                    "--until", "2024-03-04T12:00:00Z").stdout.splitlines()
        self.assertRegex("".join(f"{line}\n" for line in tried if " incident " in line),
                         "^" + re.escape(shown[2]).replace(re.escape("..."), ".*") + "$")

        def firing_at(hours):
            nonlocal daemon
            daemon = live_until(self, MONDAY + round(hours * HOUR), text, daemon)
            return [(alert["labels"]["series"].split("{")[0], alert["labels"]["job"])
                    for alert in alerts_in(manager)]

        for hours, sources in [(5, []), (6.1, []), (6.9, []), (7.2, ["error_ratio"]), (7.9, []),
                               (8.2, ["error_ratio"]), (9, []), (9.7, ["traffic"]), (10.9, []),
                               (11.5, ["latency_p99"])]:
            self.assertEqual(firing_at(hours), [(name, "shop") for name in sources], hours)
        opened = [event["series"].split("{")[0] for event in daemon.events("--kind", "incident")
                  if event["incident"]["state"] == "opened"]
        self.assertEqual(opened, ["error_ratio", "error_ratio", "traffic", "latency_p99"])

    def test_four_weeks_teach_the_week_in_silence_and_a_replay_agrees(self):
        noise, today = random.Random(2), MONDAY + 33 * DAY  # A Saturday.

        def load(t):
            peak = 100 if (t - MONDAY) // DAY % 7 < 5 else 40
            usual = 30 + peak * math.sin(math.pi * t / DAY) ** 2
            trouble = any(0 <= t - start < 3 * HOUR for start in (today - 15 * DAY, today + DAY))
            return usual * noise.gauss(2 if trouble else 1, 0.02)

        times = range(today - 30 * DAY, today + 3 * DAY, 600)
        prometheus = Prometheus(self, {("load", "job", job): [(t, load(t)) for t in times]
                                       for job in "ab"})
        receiver = Receiver(self)
        settings = f"""
            sources:
              - name: busy
                prometheus: {prometheus.url}
                query: load
                every: 10m
                backfill: 28d
            defaults.false_alarm_every: 1y
            limits.reply_size: 16KiB
            webhooks: [{{url: "http://{receiver.address}", kinds: []}}]"""
        daemon = live_until(self, today - 600, settings)
        self.assertEqual(daemon.status('busy{job="a"}')["model"]["calendar"], "week")
        self.assertTrue(of_kind("incident", daemon.events()))
        self.assertEqual(receiver.posts, [])

        daemon.stop(signal.SIGKILL)
        daemon = live_until(self, today + 2 * DAY + 12 * HOUR, settings)
        events = daemon.events()
        live = [event for event in events if not event.get("learnt")]
        self.assertEqual([body for _, body in receiver.posts], live)
        self.assertEqual([(event["series"], event["incident"]["since_time"])
                          for event in of_kind("incident", live)
                          if event["incident"]["state"] == "opened"],
                         [(f'busy{{job="{job}"}}', iso(today + DAY)) for job in "ab"])
        replayed = run_json("replay", "-c", self.folder / "c.yaml", "--prometheus", prometheus.url,
                            "--query", "load", "--every", "10m", "--since", iso(today - 28 * DAY),
                            "--until", iso(today + 2 * DAY + 12 * HOUR))
        self.assertEqual(by_series({k: v for k, v in event.items() if k != "learnt"}
                                   for event in events), by_series(replayed))

        bad = run("replay", "--prometheus", prometheus.url, "--query", "sum(", status=1).stderr
        self.assertRegex(bad, "Prometheus says: .*unclosed left parenthesis")
        self.assertIn("finds no series", run("replay", "--prometheus", prometheus.url, "--query",
                                             "absent_metric", status=1).stderr)
        asked = f"query=load&start={today - DAY}&end={today}&step=600"
        with fetch(f"{prometheus.url}/api/v1/query_range?{asked}") as response:
            reply = json.load(response)
        for indent in (None, 2):
            table = self.write("reply.json", json.dumps(reply, indent=indent))
            rows = run("feed", table, "--dry-run").stdout.splitlines()
            self.assertEqual((len(rows), rows[1].split(",")[:2]),
                             (1 + 2 * 145, ['"load{job=""a""}"', iso(today - DAY)]))
        kept = run("replay", table, "--set", """prometheus.keep=['load{job="b"}']""")
        self.assertEqual(set(re.findall('job="(.)"', kept.stdout)), {"b"})
        self.assertIn("leave out 1 series", kept.stderr)


class Site(http.server.ThreadingHTTPServer):
    """Answers a GET with the (status, headers, body) of `answer(path, parameters, headers)`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            url = urllib.parse.urlparse(self.path)
            asked = dict(urllib.parse.parse_qsl(url.query))
            status, headers, body = self.server.answer(url.path, asked, self.headers)
            self.server.statuses.append(status)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else body.encode())

        def log_message(self, *_):
            pass

    def __init__(self, case, answer, tls=None):
        super().__init__(("127.0.0.1", 0), self.Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.answer, self.statuses = answer, []
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()
        case.addCleanup(self.server_close)
        case.addCleanup(self.shutdown)

    def handle_error(self, *_):
        """A client may hang up."""


def ticks(_path, asked, _headers):
    """One series, whose value is the number of its time in tenths of a second."""
    first, last = (round(10 * float(asked[end])) for end in ("start", "end"))
    result = [{"metric": {}, "values": [[t / 10, str(t)] for t in range(first, last + 1)]}]
    return 200, {}, json.dumps({"status": "success",
                                "data": {"resultType": "matrix", "result": result}})


def ticking(site, **more):
    return {"name": "tick", "prometheus": site.url, "query": "x", "every": "100ms",
            "backfill": "2s", **more}


class Queries(Case):
    def await_progress(self, daemon):
        before = daemon.status()["accepted"]
        wait_until(lambda: daemon.status()["accepted"] > before + 5)

    def assert_none_missed(self, daemon):
        values = daemon.ask({"view": {"series": "tick"}})["view"]["values"]
        self.assertEqual({b - a for a, b in zip(values, values[1:])}, {1})

    def test_an_outage_of_either_side_leaves_no_gap(self):
        certificate(self)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(self.folder / "c.pem", self.folder / "k.pem")
        site = Site(self, lambda *asked: ticks(*asked)
                    if asked[2]["Authorization"] == "Bearer right" else (401, {}, ""), tls)
        token = self.write("token", "right")
        config = write_settings(self, sources=[
            ticking(site, ca_file="c.pem", authorization_file=str(token))])
        daemon = Daemon(self, "-c", config, WITH_HTTP, state="state")
        self.await_progress(daemon)
        token.write_text("wrong")
        wait_until(lambda: sources_of(daemon)["tick"]["failures"] > 3)
        self.assertRegex(daemon.run("status").stdout, "source tick +failing, 1 series.*status 401")
        self.assertIn('breakwatch_source_up{source="tick"} 0\n', daemon.http("/metrics")[1])
        token.write_text("right")
        self.await_progress(daemon)
        daemon.stop(signal.SIGKILL)
        time.sleep(2.5)  # Beyond the backfill.
        daemon.start()
        self.await_progress(daemon)
        self.assert_none_missed(daemon)
        self.assertEqual(daemon.stop(), 0)

    def test_bad_replies_name_their_cause_and_hold_up_nothing(self):
        over = threading.Event()
        replies = {
            "larger than 65536 bytes": (200, {}, " " * 100_000),
            "limits.reply_size": (200, {"Content-Length": "9000000000"}, ""),
            "not one whole JSON document: '<html>": (200, {}, "<html>"),
            "not the result of a range query": (200, {}, "{}"),
            "Prometheus says: bad": (400, {}, '{"status":"error","error":"bad"}'),
            "in place of a time and a value": (200, {}, json.dumps({"data": {
                "resultType": "matrix", "result": [{"metric": {}, "values": [[1, "x"]]}]}})),
            "would both be": (200, {}, json.dumps({"data": {"resultType": "matrix", "result": [
                {"metric": {"__name__": name}, "values": []} for name in "ab"]}}))}
        site = Site(self, lambda path, asked, headers: over.wait() if asked["query"] == "hang"
                    else replies.get(asked["query"]) or ticks(path, asked, headers))
        self.addCleanup(over.set)
        sources = [ticking(site, name=f"s{number}", query=query, every="1s")
                   for number, query in enumerate([*replies, "hang"])]
        daemon = Daemon(self, "-c", write_settings(self, sources=[*sources, ticking(site)],
                                                   limits={"reply_size": "64KiB"}))
        for number, cause in enumerate(replies):
            self.assertIn(cause, wait_until(lambda: sources_of(daemon)[f"s{number}"].get("error")))
            self.assertIn(f"source 's{number}' fails", daemon.process.log())
        self.await_progress(daemon)
        self.assertEqual(daemon.stop(), 0)

    def test_one_node_polls_and_another_takes_over(self):
        servers, site = Servers(self, 1).start(), Site(self, ticks)
        config = write_settings(self, sources=[ticking(site)])
        nodes = [servers.worker("-c", config) for _ in range(2)]
        await_workers(nodes[0], 2)
        wait_until(lambda: sum(len(sources_of(node)) for node in nodes) == 1)
        other, polling = sorted(nodes, key=lambda node: len(sources_of(node)))
        self.await_progress(other)
        polling.stop(signal.SIGKILL)
        wait_until(lambda: sources_of(other).get("tick", {}).get("state") == "live")
        await_workers(other, 1)
        self.await_progress(other)
        self.assert_none_missed(other)

    def test_mistakes_in_the_settings_are_named(self):
        url = "http://127.0.0.1:1"
        for source, message in [({"url": url}, "needs 'name'"),
                                ({"name": "a", "prometheus": url}, "'prometheus' and 'query'"),
                                ({"name": "a", "url": url, "flags": ["--x=1"]}, "'a': flags"),
                                ({"name": "a", "url": url, "ca_file": "no"}, "'a': ca_file")]:
            self.assertIn(message,
                          run("check", write_settings(self, sources=[source]), status=2).stderr)
        source = {"name": "a", "prometheus": url, "query": 'x{a="b"} # note\n+ 1'}
        printed = run("check", write_settings(self, sources=[source])).stdout
        self.assertEqual(run("check", self.write("again.yaml", printed)).stdout, printed)


class Tables(Case):
    def test_a_download_is_learnt_then_asked_for_politely_and_revised(self):
        columns = {"a": [row["value"] for row in stepping("a", 0)]}

        def answer(path, _asked, headers):
            if path == "/old":
                return 302, {"Location": "/new"}, ""
            text = f"time,{','.join(columns)}\n" + "".join(
                f"{t},{','.join(map(str, row))}\n" for t, row in enumerate(zip(*columns.values())))
            tag = f'"{hash(text)}"'
            if headers["If-None-Match"] == tag:
                return 304, {}, ""
            return 200, {"ETag": tag}, gzip.compress(text.encode())

        site, receiver = Site(self, answer), Receiver(self)
        config = write_settings(
            self, sources=[{"name": "t", "url": f"{site.url}/old", "every": "100ms"}],
            webhooks=[{"url": f"http://{receiver.address}"}])
        daemon = Daemon(self, "-c", config, state="state")
        wait_until(lambda: site.statuses.count(304) > 1)
        daemon.stop()
        daemon.start()
        seen = site.statuses.count(304)
        wait_until(lambda: site.statuses.count(304) > seen)
        await_sinks(daemon)
        self.assertEqual((site.statuses.count(200), receiver.posts), (1, []))
        self.assertEqual(len(daemon.events("--kind", "break")), 1)

        columns = {"a": [*columns["a"][:-1], 31.5, 30.5],
                   "new": [row["value"] for row in stepping("new", 1, 151)]}
        wait_until(lambda: daemon.status()["accepted"] == 302)
        await_sinks(daemon)
        self.assertEqual([(body["kind"], body["series"]) for _, body in receiver.posts],
                         [("revision", "a")])
        site.answer = lambda *_: (200, {}, "value\n1\n2\n")
        self.assertIn("no time", wait_until(lambda: sources_of(daemon)["t"].get("error")))


class Learning(Case):
    def learn_then_live(self, daemon, receiver, crash):
        rows = [f"{row['time']},{row['value']}\n" for row in stepping("a", 0, 110)]
        daemon.run("feed", "--learn", self.write("past.csv", "time,a\n" + "".join(rows)))
        crash()
        daemon.send(stepping("a", 0, 400)[110:] + stepping("b", 0))
        wait_until(lambda: receiver.posts)
        await_sinks(daemon)
        self.assertEqual({body["series"] for _, body in receiver.posts}, {"b"})
        self.assertEqual({event.get("learnt") for event in daemon.events("--series", "a")}, {True})

    def test_the_past_stays_untold_to_its_end_across_a_crash(self):
        receiver, manager = Receiver(self), Receiver(self)
        config = write_settings(
            self, webhooks=[{"url": f"http://{receiver.address}", "kinds": []}],
            alertmanager={"urls": [f"http://{manager.address}"], "kinds": ["incident", "break"]})
        daemon = Daemon(self, "-c", config, state="state")
        self.learn_then_live(daemon, receiver,
                             lambda: (daemon.stop(signal.SIGKILL), daemon.start()))
        self.assertEqual({alert["labels"]["series"] for _, body in manager.posts for alert in body},
                         {"b"})

    def test_likewise_in_a_cluster(self):
        receiver = Receiver(self)
        config = write_settings(self, webhooks=[{"url": f"http://{receiver.address}", "kinds": []}])
        node = Servers(self, 1).start().worker("-c", config)
        await_workers(node, 1)
        self.learn_then_live(node, receiver, lambda: None)
