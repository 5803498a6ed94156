"""Selectors and labels, and what remote write says besides values."""
import json
import random
import signal
import struct
import urllib.parse

import snappy

from harness import ROOT, WITH_HTTP, Case, Daemon, reserve_port, run, wait_until
from test_cluster import Servers
from test_groups import DATE, fleet
from test_prometheus import START, names, nested, shifting, write
from test_sinks import Receiver

STALE = struct.unpack("<d", struct.pack("<Q", 0x7ff0000000000002))[0]
SHIPPED = ("-c", ROOT / "config" / "prometheus.yaml", WITH_HTTP)


def declare(daemon, **types):
    numbers = {"counter": 1, "gauge": 2, "histogram": 3}
    body = b"".join(nested(3, bytes([8, numbers[kind]]) + nested(2, name.encode()))
                    for name, kind in types.items())
    assert daemon.http("/api/v1/write", snappy.compress(body))[0] == 204


def incidents(daemon):
    daemon.ask({"settle": {}})
    return [(event["incident"].get("ending", "open"), event["incident"]["what"])
            for event in daemon.events("--kind", "incident")
            if event["incident"]["state"] != "updated"]


class Labels(Case):
    def config(self, **settings):
        return self.write("settings.yaml", json.dumps(settings))

    def test_selectors_choose_series_and_rules_label_their_events(self):
        manager, hook = Receiver(self), Receiver(self)
        daemon = Daemon(self, WITH_HTTP, "-c", self.config(
            prometheus={"keep": ['m{job=~"app|db"}']},
            alertmanager={"urls": [f"http://{manager.address}"], "kinds": ["incident"],
                          "series": ['{job="app"}']},
            webhooks=[{"url": f"http://{hook.address}", "select": '{team="sales"}'}],
            series=[{"select": 'm{job="app"}', "labels": {"team": "sales", "severity": "page"},
                     "runbook": "https://example.org/m"}]))
        for job in ("other", "db", "app"):
            write(daemon, {"__name__": "m", "job": job, "pod": "1"}, shifting(0))
        app, db = 'm{job="app",pod="1"}', 'm{job="db",pod="1"}'
        self.assertEqual(names(daemon), [app, db])
        daemon.ask({"settle": {}})
        labels = {"job": "app", "pod": "1", "team": "sales", "severity": "page"}
        events = daemon.events("--select", '{team="sales"}')
        self.assertEqual({event["kind"] for event in events},
                         {"ready", "incident", "break", "classification"})
        for event in events:
            self.assertEqual((event["labels"], event["runbook"]), (labels, "https://example.org/m"))
        self.assertEqual(wait_until(lambda: hook.posts)[0][1]["series"], app)
        (alert,) = wait_until(lambda: manager.posts)[0][1]
        self.assertEqual(alert["labels"] | labels, alert["labels"])
        self.assertEqual(alert["annotations"]["runbook_url"], "https://example.org/m")

        select = "?select=" + urllib.parse.quote('{job!="app"}')
        for route in ("series", "incidents", "events"):
            found = daemon.http(f"/api/v1/{route}{select}")[1][route]
            self.assertEqual({one["series"] for one in found}, {db})
            status, refusal = daemon.http(f"/api/v1/{route}?select=m%7Bjob")
            self.assertEqual(status, 400)
            self.assertIn("column 6", refusal["error"])
        daemon.run("accept", "--select", '{job="db"}')
        (left,) = daemon.http("/api/v1/incidents")[1]["incidents"]
        self.assertEqual(left["series"], app)
        self.assertEqual(daemon.status("--select", '{team="sales"}')["series"], app)

    def test_a_pasted_name_is_found_and_a_vain_pattern_is_pointed_out(self):
        config = self.config(prometheus={"keep": ["m", "typo"]},
                             series=[{"match": 'm{job="a"}'}, {"select": 'm{job="a"}'}])
        self.assertRegex(run("check", config).stderr, "^.*rule 1: match .* looks like a sel.*$")
        for make in (lambda *words: Daemon(self, *words), Servers(self, 1).start().worker):
            daemon = make(WITH_HTTP, "-c", config)
            for pod in "12":
                write(daemon, {"__name__": "m", "job": "a", "pod": pod, "site": "x"}, [(START, 1)])
            daemon.ask({"settle": {}})
            for pasted in ('m{site="x", pod="1", job="a"}', 'm{job="a", pod="1"}'):
                self.assertEqual(daemon.status(pasted)["series"], 'm{job="a",pod="1",site="x"}')
            self.assertIn("2 have those", daemon.run("status", 'm{job="a"}', status=1).stderr)
            self.assertIn("no series named", daemon.run("forget", 'm{pod="1"}', status=1).stderr)
            daemon.run("forget", 'm{site="x", pod="1", job="a"}')
            self.assertEqual(len(names(daemon)), 1)
            keep, rule = daemon.status()["warnings"]
            self.assertEqual(keep, "prometheus.keep 'typo' matches no series")
            self.assertRegex(rule, "rule 1: .* matches no series. It looks like a selector")
            self.assertIn(keep, daemon.run("check", config, "--live").stderr)

    def test_by_makes_a_group_for_each_job_which_outlives_a_crash(self):
        config = self.config(groups=[{"name": "web", "select": "m", "by": ["job"],
                                      "labels": {"team": "a"}, "false_alarm_every": 1e5}])
        rows = fleet()
        for row in rows:
            pod = int(row["series"][4:])
            row["series"] = f'm{{job="{"shop" if pod < 60 else "db"}",pod="{pod}"}}'
        daemon = Daemon(self, "-c", config, state="state")
        for part, how in ((rows[:15000], signal.SIGTERM), (rows[15000:29000], signal.SIGKILL)):
            daemon.send(part)
            daemon.stop(how)
            daemon.start()
        daemon.send(rows[29000:])
        self.assertEqual([(one["name"], one["members"]) for one in daemon.status()["groups"]],
                         [('web{job="shop"}', 60), ('web{job="db"}', 40)])
        (event,) = daemon.events("--kind", "group_break")
        self.assertEqual((event["labels"], event["break_index"]),
                         ({"job": "shop", "team": "a"}, DATE))


class RemoteWrite(Case):
    def test_a_type_wins_over_the_name_and_outlives_a_crash(self):
        def transform(name):
            daemon.ask({"settle": {}})
            return daemon.status(name)["model"]["transform"]

        rising = [(stamp, 100 * t + value % 1) for t, (stamp, value) in enumerate(shifting(1))]
        for crashes in (True, False):
            daemon = (Daemon(self, *SHIPPED, state="state") if crashes
                      else Servers(self, 1).start().worker(*SHIPPED))
            write(daemon, {"__name__": "open_count"}, shifting(0)[:60])
            self.assertEqual(transform("open_count"), "rate")
            declare(daemon, open_count="gauge", sent="counter", wait="histogram")
            write(daemon, {"__name__": "open_count"}, shifting(0)[60:70])
            for how in (signal.SIGKILL, signal.SIGTERM) if crashes else ():
                daemon.stop(how)
                daemon.start()
                self.assertEqual(transform("open_count"), "none")
            write(daemon, {"__name__": "open_count"}, shifting(0)[70:])
            for name in ("sent", "wait_count"):
                write(daemon, {"__name__": name}, rising)
                self.assertEqual(transform(name), "rate")
            (found,) = daemon.events("--kind", "break")
            self.assertEqual((found["series"], found["break_index"], round(found["after"], -1)),
                             ("open_count", 100, 150))

    def test_a_stale_marker_ends_a_series_until_it_is_back(self):
        daemon = Daemon(self, WITH_HTTP, state="state")
        samples = shifting(0)
        write(daemon, {"__name__": "pod"}, [*samples[:110], (samples[110][0], STALE)])
        self.assertEqual(incidents(daemon), [("open", "level"), ("gone", "level")])
        daemon.stop()
        daemon.start("--set=stale_after=200ms")
        write(daemon, {"__name__": "mute"}, samples[:1])
        stale = wait_until(lambda: daemon.events("--kind", "stale"))
        self.assertEqual([event["series"] for event in stale], ["mute"])
        write(daemon, {"__name__": "pod"}, samples[111:112])
        opened = [event["incident_id"] for event in daemon.events("--kind", "incident")
                  if event["incident"]["state"] == "opened"
                  and event["incident"]["what"] != "silence"]
        self.assertEqual(len(set(opened)), 2)

    def test_reorder_gives_the_events_of_values_in_order(self):
        noise, samples = random.Random(0), shifting(0)
        mixed = sorted(samples, key=lambda sample: sample[0] + noise.uniform(0, 50000))
        plain = Daemon(self, WITH_HTTP)
        write(plain, {"__name__": "m"}, samples)
        daemon = Daemon(self, WITH_HTTP, "--set=reorder=1m", state="state")
        for start, how in ((0, signal.SIGKILL), (50, signal.SIGTERM), (100, signal.SIGKILL)):
            write(daemon, {"__name__": "m"}, mixed[start:start + 50])
            daemon.stop(how)
            daemon.start()
        for one in (plain, daemon):
            one.ask({"settle": {}})
        self.assertEqual(daemon.status()["accepted"], 150)
        self.assertEqual(daemon.events(), plain.events())

    def test_reorder_lets_the_last_values_go_in_time(self):
        for make in (lambda *words: Daemon(self, *words), Servers(self, 1).start().worker):
            daemon = make(WITH_HTTP, "--set=reorder=200ms")
            write(daemon, {"__name__": "m"}, [(START + 100, 1), (START, 2)])
            wait_until(lambda: daemon.status()["accepted"] == 2)

    def test_a_real_prometheus_tells_the_type_and_the_end(self):
        exporter, noise, level = Receiver(self), random.Random(0), 20
        daemon = Daemon(self, *SHIPPED, """--set=prometheus.keep=['open_count{job="db"}']""")
        exporter.page = lambda: f"# TYPE open_count gauge\nopen_count {noise.gauss(level, 1)}\n"
        config = self.write("prometheus.yaml", json.dumps({
            "scrape_configs": [{"job_name": "db", "scrape_interval": "100ms",
                                "static_configs": [{"targets": [exporter.address]}]}],
            "remote_write": [{"url": f"{daemon.url}/api/v1/write",
                              "metadata_config": {"send_interval": "1s"},
                              "queue_config": {"batch_send_deadline": "100ms"}}]}))
        self.start("prometheus", f"--config.file={config}", "--storage.tsdb.path=tsdb",
                   f"--web.listen-address=127.0.0.1:{reserve_port(self)}")
        (name,) = wait_until(lambda: names(daemon))
        wait_until(lambda: daemon.status(name).get("model", {}).get("transform") == "none")
        level = 200
        (found,) = wait_until(lambda: daemon.events("--kind", "break"))
        self.assertAlmostEqual(found["after"], 200, delta=5)
        exporter.page = lambda: "other 1\n"
        wait_until(lambda: incidents(daemon)[-1] == ("gone", "level"))
