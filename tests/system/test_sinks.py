"""Webhooks against a receiver of the test's own; and the real Prometheus and Alertmanager."""
import contextlib
import http.server
import json
import random
import signal
import sqlite3
import ssl
import threading
import time

from harness import (WITH_HTTP, Case, Daemon, certificate, fetch, reserve_port, run, seqs_of,
                     stepping, wait_until)


class Receiver(http.server.ThreadingHTTPServer):
    """Keeps the posts that it accepts, and answers a GET with `page()`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self, status, body=b""):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            if status == 429:
                self.send_header("Retry-After", "2")
            self.end_headers()
            self.wfile.write(body)

        def do_GET(self):
            self.answer(200, self.server.page().encode())

        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.server.attempts.append((time.monotonic(), self.headers["Authorization"]))
            status = self.server.status_for(body)
            if status == 200:
                self.server.posts.append((self.headers["Idempotency-Key"], body))
            self.answer(status, self.server.reply)

        def log_message(self, *_):
            pass

    def __init__(self, case, tls=None):
        super().__init__(("127.0.0.1", 0), self.Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.address = f"127.0.0.1:{self.server_port}"
        self.of_breaks = f"[{{url: 'http://{self.address}', kinds: break}}]"
        self.posts, self.status_for = [], lambda _: 200
        self.attempts, self.reply = [], b""
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()
        case.addCleanup(self.server_close)
        case.addCleanup(self.shutdown)


def sink_status(daemon):
    return daemon.status()["sinks"][0]


class Webhooks(Case):
    def test_an_outage_and_a_kill_lose_nothing_and_show_no_secret(self):
        receiver = Receiver(self)
        config = self.write("c.yaml", f"webhooks: [url: 'http://me:pw@{receiver.address}/hush']")
        daemon = Daemon(self, "-c", config, state="state")
        daemon.send(stepping("a", 0))
        wait_until(lambda: len(receiver.posts) == 3 and sink_status(daemon)["lag"] == 0)
        receiver.status_for = lambda _: 503
        daemon.send(stepping("b", 1))
        self.assertEqual(wait_until(lambda: sink_status(daemon).get("error")),
                         "it answered with status 503")
        printed = daemon.process.log() + run("check", config).stdout + str(daemon.status())
        daemon.stop(signal.SIGKILL)
        daemon.start()
        daemon.send(stepping("c", 2))
        receiver.status_for = lambda _: 200
        wait_until(lambda: len(receiver.posts) == 9)
        self.assertEqual([body for _, body in receiver.posts],
                         daemon.events("--kind", "break,classification"))
        self.assertEqual(len({key for key, _ in receiver.posts}), 9)
        printed += run("check", "--set", "webhooks=[{url: ftp://x/hush}]", status=2).stderr
        self.assertNotRegex(printed, "hush|:pw")

    def test_a_corrected_url_gets_what_the_wrong_one_missed(self):
        receiver = Receiver(self)
        config = self.write("c.yaml", f"webhooks: [url: 'http://127.0.0.1:{reserve_port(self)}']")
        daemon = Daemon(self, "-c", config)
        daemon.send(stepping("a", 0))
        config.write_text(f"webhooks: {receiver.of_breaks}")
        self.assertIsNone(daemon.reload())
        self.assertEqual(wait_until(lambda: receiver.posts)[0][1],
                         daemon.events("--kind", "break")[0])

    def test_a_post_that_is_refused_for_its_content_does_not_block_the_rest(self):
        receiver = Receiver(self)
        receiver.status_for = lambda event: 400 if event["series"] == "a" else 200
        daemon = Daemon(self, f"--set=webhooks={receiver.of_breaks}")
        daemon.send(stepping("a", 0) + stepping("b", 1))
        wait_until(lambda: receiver.posts)
        self.assertEqual((receiver.posts[0][1]["series"], sink_status(daemon)["dropped"]), ("b", 1))

    def test_a_receiver_that_refuses_everything_loses_nothing(self):
        receiver = Receiver(self)
        receiver.status_for, receiver.reply = lambda _: 400, b"Plain HTTP to a TLS port: /hush"
        daemon = Daemon(self, f"--set=webhooks=[{{url: 'http://{receiver.address}/hush'}}]")
        daemon.send(stepping("a", 0))
        wait_until(lambda: len(receiver.attempts) >= 8)
        self.assertEqual((sink_status(daemon)["error"], sink_status(daemon)["dropped"]),
                         ("it answered with status 400: 'Plain HTTP to a TLS port: ***'", 0))
        receiver.status_for = lambda _: 200
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        self.assertEqual(sorted(body["seq"] for _, body in receiver.posts),
                         seqs_of(daemon.events("--kind", "break,classification")))

    def test_slack_gets_a_backlog_in_one_message_and_no_sooner_than_it_asks(self):
        receiver = Receiver(self)
        receiver.status_for = lambda _: 429 if len(receiver.attempts) == 2 else 200
        daemon = Daemon(self, f"--set=webhooks=[{{url: 'http://{receiver.address}', kinds: break, "
                              f"format: slack, authorization_file: {self.write('t', 'sesame')}}}]")
        daemon.send(stepping("first", 0))
        wait_until(lambda: receiver.posts)
        daemon.send([row for number in range(60) for row in stepping(f"s{number}", 0)])
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        self.assertEqual([len(body["text"].splitlines()) for _, body in receiver.posts], [1, 60])
        (first, _), (second, _), (third, header) = receiver.attempts
        self.assertEqual((second - first >= 1, third - second >= 2, header),
                         (True, True, "Bearer sesame"))

    def test_a_damaged_event_holds_up_neither_a_sink_nor_a_stream(self):
        receiver = Receiver(self)
        receiver.status_for = lambda _: 503
        daemon = Daemon(self, WITH_HTTP, f"--set=webhooks={receiver.of_breaks}", state="state")
        for number, name in enumerate("abc"):
            daemon.send(stepping(name, number))
        first, bad, last = seqs_of(daemon.events("--kind", "break"))
        daemon.stop()
        with contextlib.closing(sqlite3.connect(self.folder / "state/state.db")) as store, store:
            store.execute("UPDATE events SET bytes = 'x' WHERE seq = ?", (bad,))
        receiver.status_for = lambda _: 200
        daemon.start()
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        self.assertEqual([body["seq"] for _, body in receiver.posts], [first, last])
        self.assertEqual(sink_status(daemon)["dropped"], 1)
        with daemon.open(f"/api/v1/events/stream?since={bad - 2}") as stream:
            data = (json.loads(line[5:]) for line in stream if line.startswith(b"data:"))
            self.assertEqual((next(data)["seq"], next(data), next(data)["seq"]),
                             (bad - 1, {"from_seq": bad, "to_seq": bad}, bad + 1))

    def test_a_url_from_a_file_is_read_again_and_never_shown(self):
        old, new = Receiver(self), Receiver(self)
        old.status_for = lambda _: 503
        path = self.write("url", "secret")
        setting = f"--set=webhooks=[{{url_file: {path}, kinds: break}}]"
        refusal = run("check", setting, status=2).stderr
        self.assertIn("url_file", refusal)
        path.write_text(f"http://{old.address}/secret\n")
        printed = run("check", setting).stdout
        run("check", self.write("printed.yaml", printed))
        daemon = Daemon(self, setting)
        daemon.send(stepping("a", 0))
        wait_until(lambda: old.attempts)
        path.write_text(f"http://{new.address}/secret\n")
        self.assertIsNone(daemon.reload())
        ((_, event),) = wait_until(lambda: new.posts)
        self.assertEqual(event["series"], "a")
        self.assertNotIn("secret", refusal + printed + daemon.process.log())

    def test_slack_over_https_needs_a_trusted_certificate(self):
        certificate(self)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(self.folder / "c.pem", self.folder / "k.pem")
        receiver = Receiver(self, tls)
        entry = f"webhooks:\n- url: https://{receiver.address}/\n  format: slack\n  kinds: break\n"
        config = self.write("c.yaml", entry)
        daemon = Daemon(self, "-c", config)
        daemon.send(stepping("<!channel>", 0))
        self.assertIn("certificate", wait_until(lambda: sink_status(daemon).get("error")))
        config.write_text(entry + "  ca_file: c.pem")
        self.assertIsNone(daemon.reload())
        ((_, body),) = wait_until(lambda: receiver.posts)
        self.assertRegex(body["text"], "^The level of &lt;!channel&gt; rose")


class Alertmanagers(Case):
    def alerted(self, receiver):
        return {alert["labels"]["series"] for _, body in receiver.posts for alert in body}

    def test_a_post_that_is_too_large_is_split(self):
        manager = Receiver(self)
        manager.status_for = lambda _: 503
        daemon = Daemon(self, f"--set=alertmanager.urls=http://{manager.address}",
                        f"--set=alertmanager.authorization_file={self.write('t', 'Basic dTpw')}")
        daemon.send([row for number in range(60) for row in stepping(f"s{number}", 0)])
        manager.status_for = lambda body: 413 if len(json.dumps(body)) > 4000 else 200
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        self.assertEqual((len(self.alerted(manager)), sink_status(daemon)["dropped"]), (60, 0))
        self.assertEqual(manager.attempts[-1][1], "Basic dTpw")

    def test_a_replica_that_comes_back_gets_no_alert_that_is_over(self):
        steady, away = Receiver(self), Receiver(self)
        away.status_for = lambda _: 503
        daemon = Daemon(self, "--set=alertmanager.active_for=2s", "--set=alertmanager.urls="
                        f"http://{steady.address},http://{away.address}", state="state")
        daemon.send(stepping("old", 0))
        wait_until(lambda: min(sink["lag"] for sink in daemon.status()["sinks"]) == 0)
        daemon.stop()
        time.sleep(2)
        away.status_for = lambda _: 200
        daemon.start()
        daemon.send(stepping("new", 0))
        wait_until(lambda: "new" in self.alerted(away))
        self.assertEqual(self.alerted(away), {"new"})


def start_alertmanager(case, address):
    config = case.write("am.yaml", "{route: {receiver: none}, receivers: [{name: none}]}")
    return case.start("prometheus-alertmanager", f"--config.file={config}", "--storage.path=am",
                      f"--web.listen-address={address}", "--cluster.listen-address=")


def alerts_in(address):
    """Those that fire."""
    try:
        with fetch(f"http://{address}/api/v2/alerts") as response:
            return json.load(response)
    except OSError:
        return []


class MonitoringStack(Case):
    def test_a_scraped_metric_shifts_and_the_alert_shows_in_alertmanager(self):
        manager = f"127.0.0.1:{reserve_port(self)}"
        start_alertmanager(self, manager)
        daemon = Daemon(self, WITH_HTTP, f"--set=alertmanager.urls=http://{manager}",
                        "--set=prometheus.keep=queue_*", "--set=false_alarm_every=1e8")
        exporter, noise, level = Receiver(self), random.Random(0), 100
        exporter.page = lambda: f'queue_length{{shop="a"}} {noise.gauss(level, 1)}\n'
        config = self.write("prometheus.yaml", json.dumps({
            "scrape_configs": [{"job_name": "shop", "scrape_interval": "100ms",
                                "static_configs": [{"targets": [exporter.address]}]}],
            "remote_write": [{"url": f"{daemon.url}/api/v1/write",
                              "queue_config": {"batch_send_deadline": "200ms"}}]}))
        self.start("prometheus", f"--config.file={config}", "--storage.tsdb.path=tsdb",
                   f"--web.listen-address=127.0.0.1:{reserve_port(self)}")
        wait_until(lambda: daemon.status()["accepted"] > 50)
        level = 150

        (alert,) = wait_until(lambda: [alert for alert in alerts_in(manager)
                                       if "verdict" in alert["annotations"]])
        expected = {"alertname": "StructuralBreak", "change": "level", "direction": "up",
                    "job": "shop", "shop": "a",
                    "series": f'queue_length{{instance="{exporter.address}",job="shop",shop="a"}}'}
        self.assertEqual({name: alert["labels"][name] for name in expected}, expected)
        self.assertIn("rose from", alert["annotations"]["summary"])
        self.assertEqual(daemon.status()["series_count"], 1)

    def test_an_alert_outlives_restarts_of_both_and_ends_when_it_is_withdrawn(self):
        address = f"127.0.0.1:{reserve_port(self)}"
        daemon = Daemon(self, f"--set=alertmanager.urls=http://{address}/", state="state")
        rows = stepping("a", 0)
        daemon.send(rows)
        wait_until(lambda: sink_status(daemon)["failures"])
        manager = start_alertmanager(self, address)
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        daemon.ask({"settle": {}})  # Its reply waits until the sink's place is stored.
        (first,) = alerts_in(address)
        manager.kill()
        manager.wait()
        daemon.stop(signal.SIGKILL)
        start_alertmanager(self, address)
        daemon.start()
        (again,) = wait_until(lambda: alerts_in(address))
        for field in ("labels", "annotations", "endsAt"):
            self.assertEqual(again[field], first[field])
        daemon.send([{**row, "value": row["value"] - 30} for row in rows[100:]])
        wait_until(lambda: alerts_in(address) == [])
