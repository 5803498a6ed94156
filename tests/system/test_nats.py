"""A worker beside a NATS that misbehaves, refuses, or loses a message."""
import contextlib
import json
import socket
import threading

from harness import WITH_HTTP, Case, Daemon, kinds_of, of_kind, stepping, wait_until
from test_cluster import Servers, await_workers
from test_http import next_event


def connect(port):
    def attempt():
        with contextlib.suppress(OSError):
            return socket.create_connection(("127.0.0.1", port))

    return wait_until(attempt)


def ask(port, subject, body):
    """One request to JetStream's API."""
    with connect(port) as peer, peer.makefile("rb") as lines:
        text = json.dumps(body)
        peer.sendall(f'CONNECT {{"verbose":false}}\r\nSUB answer 1\r\n'
                     f"PUB {subject} answer {len(text)}\r\n{text}\r\n".encode())
        while not lines.readline().startswith(b"MSG"):
            pass
        return json.loads(lines.readline())


class Proxy:
    """Passes a client's frames on to a server. `instead(subject, payload)` may answer for it."""

    def __init__(self, case, port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.clients, self.open = self.listener.getsockname()[1], [], True
        self.instead = lambda subject, payload: None
        case.addCleanup(self.listener.close)
        threading.Thread(target=self.accept, args=(port,), daemon=True).start()

    def accept(self, port):
        with contextlib.suppress(OSError):
            while True:
                client = self.listener.accept()[0]
                if not self.open:
                    client.close()
                    continue
                self.clients.append(client)
                server = connect(port)
                for target in (self.upwards, self.downwards):
                    threading.Thread(target=target, args=(client, server), daemon=True).start()

    def upwards(self, client, server):
        with contextlib.suppress(OSError), server, client.makefile("rb") as frames:
            while line := frames.readline():
                words = line.split()
                if words[0] in (b"PUB", b"HPUB"):
                    payload = frames.read(int(words[-1]) + 2)
                    answer = self.instead(words[1].decode(), payload)
                    line = (b"PUB %s %d\r\n%s\r\n" % (words[2], len(answer), answer) if answer
                            else line + payload)
                server.sendall(line)

    def downwards(self, client, server):
        with contextlib.suppress(OSError), client:
            while data := server.recv(1 << 20):
                client.sendall(data)

    def worker(self, case, *arguments):
        return Daemon(case, f"--set=cluster.servers=nats://127.0.0.1:{self.port}",
                      "--set=cluster.partitions=4", "--set=cluster.replicas=1",
                      "--set=cluster.backlog=8MiB", *arguments, state="unused")


class Faults(Case):
    def setUp(self):
        super().setUp()
        self.servers = Servers(self, 1).start()
        self.port = self.servers.ports[0]
        self.proxy = Proxy(self, self.port)

    def test_a_duplicate_that_was_never_stored_is_sent_again(self):
        poisoned = set()

        def instead(subject, payload):
            if not subject.startswith("breakwatch.events.") or b"rose from" not in payload:
                return None
            headers = payload.split(b"\r\n\r\n")[0]
            if not poisoned:
                poisoned.add(headers)
            lost = b'{"stream":"breakwatch_events","seq":0,"duplicate":true}'
            return lost if headers in poisoned else None

        self.proxy.instead = instead
        worker = self.proxy.worker(self)
        await_workers(worker, 1)
        worker.send(stepping("a", 0))
        self.assertTrue(poisoned)
        self.assertEqual(kinds_of(worker.events()),
                         ["ready", "incident", "break", "classification", "classification"])

    def test_a_connection_that_libnats_gives_up_is_made_again(self):
        worker = self.proxy.worker(self)
        await_workers(worker, 1)
        self.proxy.clients[0].sendall(b"-ERR 'Something New'\r\n")
        wait_until(lambda: len(self.proxy.clients) > 1)
        await_workers(worker, 1)
        wait_until(lambda: "error" not in worker.ask(
            {"ingest": {"observations": stepping("a", 0)}}))
        self.assertEqual(len(wait_until(lambda: worker.events("--kind", "break"))), 1)

    def test_a_deleted_message_stalls_no_reader(self):
        worker = self.servers.worker()
        await_workers(worker, 1)
        worker.send(stepping("a", 0))
        last = worker.status()["last_seq"]
        worker.stop()
        self.assertTrue(ask(self.port, "$JS.API.STREAM.MSG.DELETE.breakwatch_events",
                            {"seq": last - 1})["success"])
        for series in "bcd":
            ask(self.port, "breakwatch.ingest", stepping(series, 0))
        ask(self.port, "$JS.API.STREAM.MSG.DELETE.breakwatch_ingest", {"seq": 2})
        worker.start()
        wait_until(lambda: worker.status()["last_seq"] >= 3 * last)
        # Partitions publish side by side, so series come in any order.
        self.assertCountEqual([event["series"] for event in of_kind("break", worker.events())],
                              list("abd"))
        wait_until(lambda: f"message {last - 1} of the stream breakwatch_events has been deleted"
                   in worker.process.log())

    def test_a_stream_that_resumes_on_a_joining_node_goes_on_from_its_place(self):
        first = self.servers.worker()
        await_workers(first, 1)
        first.send(stepping("a", 0))
        last = first.status()["last_seq"]
        self.proxy.open = False
        joining = self.proxy.worker(self, WITH_HTTP)
        with joining.open("/api/v1/events/stream", Last_Event_ID=str(last - 1)) as resumed, \
                joining.open("/api/v1/events/stream") as fresh:
            self.proxy.open = True
            self.assertEqual(next_event(resumed)["id"], str(last))
            while (line := fresh.readline()).strip() != b"id: %d" % last:
                self.assertNotIn(b"data", line)


class Refusals(Case):
    def log_under(self, settings):
        config = self.write(f"n{len(self.started)}.conf", settings)
        worker = Servers(self, 1, "-c", config).start().worker(
            "--set=cluster.user=u", f"--set=cluster.password_file={self.write('pw', 'p')}")
        return lambda: worker.process.log() + worker.status().get("store_error", "")

    def test_a_missing_permission_is_named(self):
        log = self.log_under('authorization {users: [{user: u, password: p, '
                             'permissions: {publish: {deny: ["$JS.API.>"]}}}]}')
        wait_until(lambda: "Permissions Violation for Publish" in log())
        self.assertNotIn("may be off", log())

    def test_an_account_that_requires_max_bytes(self):
        log = self.log_under("accounts {A: {jetstream: {max_bytes_required: true}, "
                             "users: [{user: u, password: p}]}}")
        wait_until(lambda: "max_bytes_required" in log())

    def test_a_server_that_caps_the_duplicate_window(self):
        log = self.log_under('jetstream {limits: {duplicate_window: "10m"}}\n'
                             "authorization {user: u, password: p}")
        wait_until(lambda: "jetstream.limits.duplicate_window" in log())
