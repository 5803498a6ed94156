"""Remote write as Prometheus sends it, alone and in pairs."""
import json
import random
import signal
import struct
import time

import snappy

from harness import ROOT, WITH_HTTP, Case, Daemon, kinds_of, reserve_port, wait_until
from test_cluster import Servers, await_workers
from test_sinks import Receiver

START = 1_700_000_000_000  # In milliseconds.


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def nested(tag, payload):
    return bytes([tag << 3 | 2]) + varint(len(payload)) + payload


def write(daemon, labels, samples):
    """Sends (milliseconds, value) pairs, and returns the status."""
    parts = [nested(1, nested(1, k.encode()) + nested(2, v.encode())) for k, v in labels.items()]
    parts += [nested(2, b"\x09" + struct.pack("<d", value) + b"\x10" + varint(stamp))
              for stamp, value in samples]
    return daemon.http("/api/v1/write", snappy.compress(nested(1, b"".join(parts))))[0]


def shifting(seed, offset=0):
    noise = random.Random(seed)
    return [(START + 15000 * t + offset, noise.gauss(100 if t < 100 else 150, 1))
            for t in range(150)]


def kinds(daemon):
    daemon.ask({"settle": {}})
    return [kind for kind in kinds_of(daemon.events()) if kind != "classification"]


def names(daemon):
    return [one["series"] for one in daemon.http("/api/v1/series")[1]["series"]]


class Samples(Case):
    def test_long_names_odd_labels_and_infinities_are_taken(self):
        daemon = Daemon(self, WITH_HTTP)
        for labels in ({"pod": "p" * 700}, {"sql": "x" * 5000 + "1"}, {"sql": "x" * 5000 + "2"},
                       {"text": "a\tb\x1b"}):
            samples = [(START, 1), (START + 1000, float("inf")), (START + 2000, 1e300)]
            self.assertEqual(write(daemon, {"__name__": "m", **labels}, samples), 204)
        self.assertEqual(len(names(daemon)), 4)
        self.assertIn(r'm{text="a\tb\x1b"}', names(daemon))
        self.assertEqual([daemon.status()[fate] for fate in ("accepted", "missing")], [4, 8])

    def test_a_sample_far_ahead_is_refused_and_blinds_nothing(self):
        daemon, now = Daemon(self, WITH_HTTP), int(time.time() * 1000)
        self.assertEqual(write(daemon, {"__name__": "m"}, [(now + 660_000, 1)]), 400)
        self.assertEqual(write(daemon, {"__name__": "m"}, [(now, 1), (now + 540_000, 1)]), 204)
        self.assertEqual(daemon.status()["accepted"], 2)

    def test_an_alert_keeps_dotted_labels_and_those_that_it_uses_itself(self):
        manager = Receiver(self)
        daemon = Daemon(self, WITH_HTTP, f"--set=alertmanager.urls=http://{manager.address}")
        write(daemon, {"__name__": "m", "http.method": "GET", "direction": "in", "job": "a\tb"},
              shifting(0))
        labels = wait_until(lambda: manager.posts)[0][1][0]["labels"]
        expected = {"http_method": "GET", "direction": "up", "exported_direction": "in",
                    "job": "a\tb"}
        self.assertEqual({name: labels[name] for name in expected}, expected)

    def test_a_series_that_has_gone_is_forgotten(self):
        servers = Servers(self, 1).start()
        for make in (lambda *words: Daemon(self, *words, state="state"), servers.worker):
            daemon = make(WITH_HTTP, "--set=series=[{match: 'gone*', forget_after: 300ms}]")
            for name in ("gone", "kept"):
                self.assertEqual(write(daemon, {"__name__": name}, [(START, 1)]), 204)
            daemon.ask({"settle": {}})
            wait_until(lambda: names(daemon) == ["kept"])


class Pairs(Case):
    def send_pair(self, daemons, label, offset, stop=150):
        samples = (shifting(0)[:stop], shifting(1, offset))
        for t in range(150):
            for replica, daemon in enumerate(daemons):
                labels = {"__name__": "m", **({label: f"r{replica}"} if label else {})}
                self.assertEqual(write(daemon, labels, samples[replica][t:t + 1]), 204)

    def test_a_pair_gives_one_series_and_no_revision(self):
        for label, offset in (("__replica__", 7000), ("prometheus_replica", 0), ("", 0), ("", 3)):
            with self.subTest(label=label, offset=offset):
                daemon = Daemon(self, WITH_HTTP)
                self.send_pair([daemon, daemon], label, offset)
                self.assertEqual((kinds(daemon), names(daemon)),
                                 (["ready", "incident", "break"], ["m"]))
                self.assertIn(daemon.status()["accepted"], range(150, 153))

    def test_a_recovery_and_two_nodes_of_a_cluster_fail_over_alike(self):
        alone = Daemon(self, WITH_HTTP, state="state")
        self.send_pair([alone, alone], "__replica__", 7000, stop=60)
        servers = Servers(self, 1).start()
        workers = [servers.worker(WITH_HTTP) for _ in range(2)]
        await_workers(workers[0], 2)
        self.send_pair(workers, "__replica__", 7000, stop=60)
        alone.stop(signal.SIGKILL)
        alone.start()
        for daemon in (alone, workers[0]):
            self.assertEqual(kinds(daemon), ["ready", "incident", "break"])
            self.assertEqual(daemon.status("m")["observations"], 148)

    def test_two_real_servers_give_one_alert_for_a_shift_and_none_for_a_failover(self):
        manager, exporter = Receiver(self), Receiver(self)
        daemon = Daemon(self, "-c", ROOT / "config" / "prometheus.yaml", WITH_HTTP,
                        f"--set=alertmanager.urls=http://{manager.address}",
                        "--set=prometheus.keep=shop_*")
        noise, level = random.Random(0), 100
        exporter.page = lambda: (f"shop_queue {noise.gauss(level, 1)}\n"
                                 f"shop_orders_total {1000 * time.monotonic()}\n")

        def start(replica):
            config = self.write(f"{replica}.yaml", json.dumps({
                "global": {"external_labels": {"__replica__": replica}},
                "scrape_configs": [{"job_name": "shop", "scrape_interval": "200ms",
                                    "static_configs": [{"targets": [exporter.address]}]}],
                "remote_write": [{"url": f"{daemon.url}/api/v1/write",
                                  "queue_config": {"batch_send_deadline": "200ms"}}]}))
            return self.start("prometheus", f"--config.file={config}",
                              f"--storage.tsdb.path={replica}",
                              f"--web.listen-address=127.0.0.1:{reserve_port(self)}")

        def await_more(fate, count):
            before = daemon.status()[fate]
            wait_until(lambda: daemon.status()[fate] > before + count)

        leader = start("a")
        await_more("accepted", 0)
        start("b")
        await_more("duplicates", 60)
        leader.kill()
        await_more("accepted", 40)
        self.assertEqual((len(names(daemon)), manager.posts), (2, []))
        level = 200
        wait_until(lambda: manager.posts)
        await_more("accepted", 20)
        alerts = {json.dumps(alert["labels"]) for _, body in manager.posts for alert in body}
        self.assertEqual([json.loads(labels)["series"] for labels in alerts],
                         [f'shop_queue{{instance="{exporter.address}",job="shop"}}'])
