"""The JSON API, server-sent events, metrics, and who may use them."""
import http.client
import json
import math
import random
import re
import socket
import ssl
import struct
import subprocess
import urllib.parse

import snappy
from breakwatch.v1 import observation_pb2

from harness import (PATIENCE, ROOT, WITH_HTTP, Case, Daemon, certificate, reserve_port, run,
                     stepping, wait_until)

TOKEN = "0123456789abcdef0123"


def next_event(stream):
    """The fields of the next server-sent event that has data."""
    fields = {}
    while (line := stream.readline().decode()) != "\n" or "data" not in fields:
        assert line, "the stream ended"
        name, _, value = line.rstrip("\n").partition(": ")
        fields[name] = value
    return fields


def nested(tag, payload):
    assert len(payload) < 128
    return bytes([tag << 3 | 2, len(payload)]) + payload


def time_series(labels, value):
    """A TimeSeries of remote write with one sample, five milliseconds into 1970."""
    parts = [nested(1, nested(1, k.encode()) + nested(2, v.encode())) for k, v in labels.items()]
    return nested(1, b"".join(parts) + nested(2, b"\x09" + value + b"\x10\x05"))


def as_listed(status):
    """What a list and a series' own status agree on: only the latter judges the present."""
    present = ("message", "shocks", "half_life", "forecast", "segments", "tests", "verdict_time")
    return {**{name: value for name, value in status.items() if name not in present},
            "regime": {**status["regime"], "level": round(status["regime"]["level"]),
                       "standard_deviation": round(status["regime"]["standard_deviation"])}}


class Api(Case):
    def test_observations_in_and_series_and_events_out(self):
        daemon = Daemon(self, WITH_HTTP, state="state")
        name = "eur/usd <b>&"
        status, done = daemon.http("/api/v1/observations", stepping(name, 0) + [{"value": 1}])
        self.assertEqual((status, done["accepted"], done["rejections"][0]["row"]), (200, 150, 150))
        batch = observation_pb2.Batch(columns=[{"series": ["b", "c"], "values": [1, 2, 3, 4]}])
        self.assertEqual(daemon.http("/api/v1/observations", batch.SerializeToString())[1]
                         ["accepted"], 4)
        daemon.ask({"settle": {}})

        page = daemon.http("/api/v1/series?limit=1&after=b")[1]
        self.assertEqual(([one["series"] for one in page["series"]], page["matches"]), (["c"], 3))
        for query in ("contains=EUR", "broken=true"):
            (listed,) = daemon.http(f"/api/v1/series?{query}")[1]["series"]
            self.assertEqual(as_listed(listed), as_listed(daemon.status(name)))
            self.assertEqual(listed["forecast"], [])
        view = daemon.http("/api/v1/series/" + urllib.parse.quote(name, safe=""))[1]
        self.assertEqual((view["events"], view["values"]),
                         (daemon.events(), [row["value"] for row in stepping(name, 0)]))
        (found,) = daemon.events("--kind", "break")
        page = daemon.http(f"/api/v1/events?since={found['seq'] - 1}&limit=2&kind=break")[1]
        self.assertEqual((page["events"], page["next_since"]), ([found], found["seq"] + 1))
        self.assertEqual(daemon.http("/healthz"), (200, "ok\n"))

    def test_mistakes_are_named(self):
        daemon = Daemon(self, WITH_HTTP)
        for path, body, status, cause in (
                ("/api/v1/series/x", None, 404, "no series named 'x'"),
                ("/api/v1/events?since=-1", None, 400, "since must be a whole number"),
                ("/api/v1/events?sinse=1", None, 400, "did you mean 'since'"),
                ("/api/v1/events/stream?kind=brake", None, 400, "kind takes one of"),
                ("/api/v1/series/%ff", None, 400, "UTF-8"),
                ("/%zz", None, 400, "hexadecimal"),
                ("/nile.csv", None, 404, "nothing at"),
                ("/api/v1/observations", None, 405, "takes only POST"),
                ("/api/v1/observations", b"{", 400, "invalid JSON"),
                ("/api/v1/write", b"plain", 400, "Snappy")):
            answer = daemon.http(path, body)
            self.assertEqual(answer[0], status, path)
            self.assertIn(cause, answer[1]["error"])

    def test_streams_share_events_and_leave_room_for_other_requests(self):
        daemon = Daemon(self, WITH_HTTP, "--set=limits.http_connections=16")
        streams = [self.enterContext(daemon.open("/api/v1/events/stream")) for _ in range(14)]
        self.assertEqual(daemon.http("/api/v1/events/stream")[0], 503)
        self.assertEqual(daemon.http("/healthz")[0], 200)
        daemon.send([row for number in range(30) for row in stepping(f"s{number}", number)])
        stored = daemon.events()
        for stream in streams:
            self.assertEqual([json.loads(next_event(stream)["data"]) for _ in stored], stored)

    def test_events_page_back_through_the_log(self):
        daemon = Daemon(self, WITH_HTTP)
        daemon.send([row for number in range(200) for row in stepping(f"s{number}", number)])
        found, page = [], {"next_before": 2 ** 53}
        while "next_before" in page:
            before = page["next_before"]
            page = daemon.http(f"/api/v1/events?kind=break&limit=70&before={before}")[1]
            found = page["events"] + found
        self.assertEqual(found, daemon.events("--kind", "break"))

    def test_a_stream_resumes_from_last_event_id_and_goes_live(self):
        daemon = Daemon(self, WITH_HTTP, "--set=state.keep_events=8")
        daemon.send(stepping("a", 0) + stepping("b", 1))
        last = daemon.status()["last_seq"]
        with daemon.open("/api/v1/events/stream", Last_Event_ID=str(last - 2)) as resumed, \
                daemon.open("/api/v1/events/stream?kind=break") as fresh, \
                daemon.open("/api/v1/events/stream?since=0") as behind:
            self.assertEqual(json.loads(next_event(behind)["data"]),
                             {"from_seq": 1, "to_seq": last - 8})
            daemon.send(stepping("c", 2))
            for event in daemon.events("--since", last - 2):
                received = next_event(resumed)
                self.assertEqual((received["id"], json.loads(received["data"])),
                                 (str(event["seq"]), event))
            self.assertEqual(json.loads(next_event(fresh)["data"]),
                             daemon.events("--kind", "break", "--series", "c")[0])

    def test_remote_write_keeps_what_the_rule_says(self):
        daemon = Daemon(self, WITH_HTTP, "--set=prometheus.keep=node_*",
                        """--set=prometheus.drop=['*job="x"*']""")
        one, stale = struct.pack("<d", 1), struct.pack("<Q", 0x7ff0000000000002)
        kept = time_series({"z": 'a"\n', "__name__": "node_a", "job": "y"}, one)
        others = (time_series({"__name__": "node_b", "job": "x"}, one)
                  + time_series({"__name__": "up"}, one)
                  + time_series({"__name__": "node_c"}, stale))
        for _ in range(2):
            self.assertEqual(daemon.http("/api/v1/write", snappy.compress(kept + others))[0], 204)
        (series,) = daemon.http("/api/v1/series")[1]["series"]
        self.assertEqual((series["series"], series["observations"], series["last_time"]),
                         ('node_a{job="y",z="a\\"\\n"}', 1, "1970-01-01T00:00:00.005Z"))
        for body, status in ((snappy.compress(kept[:-1]), 400), (b"\xff\xff\xff\xff\x0f", 413)):
            self.assertEqual(daemon.http("/api/v1/write", body)[0], status)

    def test_metrics_pass_promtool(self):
        daemon = Daemon(self, WITH_HTTP, """--set=webhooks=[{url: "http://127.0.0.1:%d/", \
name: 'a"} 1\\', kinds: stale}]""" % reserve_port(self))
        daemon.send(stepping("a", 0))
        metrics = daemon.http("/metrics")[1]
        subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)
        for line in ('breakwatch_observations_total{fate="accepted"} 150',
                     'breakwatch_events_total{kind="break"} 1',
                     'breakwatch_sink_failures_total{sink="webhook-a\\"} 1\\\\"} 0'):
            self.assertIn(line + "\n", metrics)


class Bands(Case):
    def scrape(self, daemon, **query):
        """The samples, by the end of the metric's name and then by their labels."""
        self.text = daemon.http("/metrics/series?" + urllib.parse.urlencode(query))[1]
        found = {}
        for name, labels, value in re.findall(r"(?m)^breakwatch_series_(\w+)(.*) (\S+)$",
                                              self.text):
            found.setdefault(name, {})[labels] = float(value)
        return found

    def only(self, daemon, select):
        return {name: value for name, samples in self.scrape(daemon, select=select).items()
                for (value,) in [samples.values()]}

    def test_the_band_stays_where_the_series_was_and_outlives_a_restart(self):
        config = self.write("c.yaml", "series: [{select: load, labels: {team: sales}}]")
        daemon = Daemon(self, WITH_HTTP, "-c", config, state="state")
        rows = stepping('load{job="shop",metric="m"}', 0, 130)
        daemon.send(rows[:100] + [{"series": "young", "value": 1}])
        self.assertEqual(self.only(daemon, "young"), {"incident_open": 0, "omitted": 0})
        for start, end in ((100, 100), (100, 101), (101, 130)):
            daemon.send(rows[start:end])
            band = self.only(daemon, '{job="shop"}')
            self.assertAlmostEqual(band["value"], rows[end - 1]["value"])
            self.assertAlmostEqual(band["expected"], 0, delta=1)
            self.assertAlmostEqual(band["upper"] - band["lower"], 6, delta=1.5)
            self.assertEqual((band["incident_open"], band["rarity"] > 1e4), (end > 100,) * 2)
        self.assertIn('_incident_open{exported_metric="m",job="shop",metric="load",series="load{job'
                      '=\\"shop\\",metric=\\"m\\"}",team="sales"} 1\n', self.text)
        subprocess.run(["promtool", "check", "metrics"], input=self.text, text=True, check=True)
        dashboard = json.loads((ROOT / "config" / "grafana.json").read_text())
        self.assertEqual(set(re.findall(r"breakwatch_series_(\w+)", str(dashboard))),
                         band.keys() - {"omitted"})
        daemon.stop()
        daemon.start()
        self.assertEqual(self.only(daemon, '{team="sales"}'), band)
        self.assertEqual(self.scrape(daemon, limit=1)["omitted"], {"": 1})
        self.assertEqual(daemon.http("/metrics/series?select=%7B")[0], 400)

    def test_the_band_follows_a_cycle_a_rate_and_a_logarithm(self):
        daemon = Daemon(self, WITH_HTTP, "--set=series=[{match: rate, transform: rate}, "
                        "{match: log, transform: log}]")
        noise, count, rows = random.Random(1), 0, []
        for hour in range(24 * 10 + 7):
            count += 3600 * noise.gauss(50, 2)
            values = {"cycle": noise.gauss(100 + 40 * math.sin(hour * math.pi / 12), 2),
                      "rate": count, "log": 200 * math.exp(noise.gauss(0, 0.01))}
            time = f"2024-03-{1 + hour // 24:02}T{hour % 24:02}:00:00Z"
            rows += [{"series": name, "time": time, "value": x} for name, x in values.items()]
        daemon.send(rows)
        for name, truth in (("cycle", 140), ("rate", 50), ("log", 200)):
            band = self.only(daemon, name)
            self.assertAlmostEqual(band["expected"], truth, delta=3)
            self.assertAlmostEqual(band["upper"] - band["lower"], 12, delta=4)

    def test_remote_write_does_not_monitor_bands(self):
        daemon = Daemon(self, WITH_HTTP)
        body = b"".join(time_series({"__name__": name}, struct.pack("<d", 1))
                        for name in ("breakwatch_series_value", "breakwatch_series"))
        daemon.http("/api/v1/write", snappy.compress(body))
        self.assertEqual([one["series"] for one in daemon.http("/api/v1/series")[1]["series"]],
                         ["breakwatch_series"])


class Access(Case):
    def connect(self, daemon):
        address = urllib.parse.urlsplit(daemon.url)
        peer = socket.create_connection((address.hostname, address.port), timeout=PATIENCE)
        self.addCleanup(peer.close)
        return peer

    def test_a_token_guards_all_data(self):
        self.assertIn("needs security.token_file",
                      run("check", "--set=listen.http=0.0.0.0:1", status=2).stderr)
        daemon = Daemon(self, WITH_HTTP, f"--set=security.token_file={self.write('t', TOKEN)}")
        for path, body in (("/metrics", None), ("/metrics/series", None),
                           ("/api/v1/events/stream", None),
                           ("/%61pi/v1/status", None), ("/api/v1/observations", [])):
            for given in ("", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}{TOKEN}"):
                self.assertEqual(daemon.http(path, body, Authorization=given)[0], 401)
        self.assertEqual(daemon.http("/metrics", Authorization=f"Bearer {TOKEN}")[0], 200)
        self.assertEqual([daemon.http(path)[0] for path in ("/", "/healthz")], [200, 200])
        self.assertNotIn(TOKEN, daemon.process.log())

    def test_a_token_can_be_for_reading_or_feeding_alone(self):
        tokens = {right: right + TOKEN for right in ("read", "feed")}
        daemon = Daemon(self, WITH_HTTP, *(
            f"--set=security.{right}_token_file={self.write(right, token)}"
            for right, token in tokens.items()))
        for token, statuses in ((tokens["read"], [200, 403]), (tokens["feed"], [403, 200]),
                                (TOKEN, [401, 401])):
            self.assertEqual([daemon.http(path, body, Authorization=f"Bearer {token}")[0]
                              for path, body in (("/api/v1/series", None),
                                                 ("/api/v1/observations", []))], statuses)

    def test_a_replaced_token_loses_its_streams(self):
        tokens = {"": TOKEN, "read_": "old" + TOKEN}
        daemon = Daemon(self, WITH_HTTP, *(
            f"--set=security.{right}token_file={self.write(right + 't', token)}"
            for right, token in tokens.items()))
        kept, lost = (self.enterContext(daemon.open("/api/v1/events/stream?kind=break",
                                                    Authorization=f"Bearer {token}"))
                      for token in tokens.values())
        self.write("read_t", "new" + TOKEN)
        self.assertIsNone(daemon.reload())
        daemon.send(stepping("a", 0))
        self.assertEqual(json.loads(next_event(kept)["data"])["series"], "a")
        self.assertNotIn(b"data:", lost.read())

    def test_tls_takes_a_new_certificate_on_a_reload(self):
        certificate(self)
        config = self.write("c.yaml", "security: {tls_cert_file: c.pem, tls_key_file: k.pem}")
        daemon = Daemon(self, WITH_HTTP, "-c", config)
        self.assertIn(daemon.url, daemon.run("status").stdout)
        address = urllib.parse.urlsplit(daemon.url)
        self.assertEqual(address.scheme, "https")

        def ask(trusted, path, body=None):
            peer = http.client.HTTPSConnection(address.netloc, timeout=PATIENCE, context=trusted)
            self.addCleanup(peer.close)
            peer.request("POST" if body else "GET", path, body)
            return self.enterContext(peer.getresponse())

        old = ssl.create_default_context(cafile=self.folder / "c.pem")
        old_key = (self.folder / "k.pem").read_text()
        stream = ask(old, "/api/v1/events/stream?kind=break")
        with self.connect(daemon) as plain:
            plain.sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
            self.assertIn(b"use https://", plain.recv(1000))

        certificate(self)
        new = ssl.create_default_context(cafile=self.folder / "c.pem")
        for file, text, setting in (("k.pem", old_key, "tls_key_file must"),
                                    ("c.pem", "", "tls_cert_file must"),
                                    ("c.yaml", "{}", "tls_cert_file cannot change")):
            right = (self.folder / file).read_text()
            self.write(file, text)
            self.assertIn(setting, daemon.reload())
            self.assertEqual(ask(old, "/healthz").status, 200)
            self.write(file, right)
        self.assertIsNone(daemon.reload())
        self.assertRaises(ssl.SSLCertVerificationError, ask, old, "/healthz")
        done = ask(new, "/api/v1/observations", json.dumps(stepping("a", 0, 5000)))
        self.assertEqual(json.load(done)["accepted"], 5000)
        self.assertEqual(json.loads(next_event(stream)["data"])["series"], "a")

    def test_another_site_can_neither_write_nor_pose_as_this_one(self):
        daemon = Daemon(self, WITH_HTTP)
        row = {"series": "a", "value": 1}
        for headers in ({"Origin": "http://example.com"}, {"Origin": "null"},
                        {"Sec_Fetch_Site": "same-site"},
                        {"Host": "example.com", "Origin": "http://example.com"}):
            self.assertEqual(daemon.http("/api/v1/observations", row, **headers)[0], 403)
        self.assertEqual(daemon.http("/api/v1/status", Host="example.com:80")[0], 403)
        self.assertEqual(daemon.http("/api/v1/observations", row, Origin=daemon.url)[0], 200)
        self.assertEqual(daemon.status()["accepted"], 1)

    def test_limits_on_size_time_and_connections(self):
        daemon = Daemon(self, WITH_HTTP, "--set=limits.message_size=4KiB",
                        "--set=limits.http_timeout=1s", "--set=limits.http_connections=3")
        post = b"POST /api/v1/observations HTTP/1.1\r\nHost: localhost\r\n"
        chunked = post + b"Transfer-Encoding: chunked\r\n\r\n"
        for request, answer in (
                (post + b"Content-Length: 99999999999\r\n\r\n", b"413"),
                (chunked + (b"800\r\n" + b" " * 2048 + b"\r\n") * 3, b"413"),
                (chunked + b"ffffffffffffff\r\n" + b" " * 5000, b"413"),
                (post + b"A: " + b"a" * 50000, b"431"), (b"\x16\x03\x01 hello\r\n\r\n", b"400"),
                (post + b"Content-Length: 2\r\nExpect: 100-continue\r\n\r\n", b"100"),
                (chunked + b"2\r\n[]\r\n0\r\n\r\n", b"200"), (post, b"")):
            with self.connect(daemon) as peer:
                peer.sendall(request)
                self.assertEqual(peer.recv(100)[9:12], answer, request[-40:])
        held = [self.connect(daemon) for _ in range(4)]
        self.assertIn(b"limits.http_connections", held[-1].recv(1000))
        for peer in held:
            peer.close()
        wait_until(lambda: daemon.http("/healthz")[0] == 200)
