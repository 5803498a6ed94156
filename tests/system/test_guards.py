"""Limits on what a sender can ask for, and on who can send."""
import json
import resource
import signal
import socket
import time

import zmq
import zmq.auth
from breakwatch.v1 import control_pb2

from harness import DATA, PATIENCE, SANITIZED, Case, Daemon, run, stepping, wait_until

MEMORY_CAP = 400 << 20


def cap_memory():
    if not SANITIZED:  # A sanitizer maps terabytes.
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


def shake_hands(connection, kind):
    """The greeting and READY command of ZMTP 3.0 (ZeroMQ RFC 23), without security."""
    connection.sendall(b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0"))
    with connection.makefile("rb") as theirs:
        theirs.read(theirs.read(66)[-1])
    ready = b"\x05READY\x0bSocket-Type" + len(kind).to_bytes(4, "big") + kind
    connection.sendall(bytes([4, len(ready)]) + ready)


class Limits(Case):
    def capped(self, *limits):
        self.daemon = Daemon(self, "--set=engine.threads=1", "--set=alerts.heartbeat=none",
                             *(f"--set=limits.{limit}" for limit in limits), preexec_fn=cap_memory)
        self.dealer = self.socket(zmq.DEALER, self.daemon.control)
        return self.daemon

    def refusal(self, *frames):
        self.dealer.send_multipart(frames)
        return json.loads(self.dealer.recv_multipart()[-1])["error"]

    def assert_still_serving(self):
        self.assertEqual(self.daemon.send([{"series": "s0", "value": 1}])["accepted"], 1)

    def test_message_size(self):
        daemon = self.capped("message_size=64KiB")
        self.assertIn("limits.message_size is 65536", self.refusal(b"{" + b" " * 70000))
        push = self.socket(zmq.PUSH, daemon.ingest)
        push.send_multipart([b"[]" + b" " * 40000] * 2)
        wait_until(lambda: daemon.status()["rejected"] == 2)
        dropped = push.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self.addCleanup(dropped.close)
        self.addCleanup(push.disable_monitor)
        push.send(bytes(MEMORY_CAP), copy=False)
        dropped.recv_multipart()
        self.assert_still_serving()
        daemon.run("feed", DATA / "us_macro.csv")

    def test_the_densest_messages_fit_the_cap(self):
        daemon = self.capped()
        rows = 8_000_000
        length = bytes([0x80, 0xc8, 0xd0, 0x07])  # 16,000,000 as a varint.
        self.dealer.send(b"\x12" + length + b"\x0a\x00" * rows)
        done = control_pb2.Reply.FromString(self.dealer.recv()).acknowledgement
        self.assertEqual((done.rejected, len(done.rejections)), (rows, 1000))
        self.socket(zmq.PUSH, daemon.ingest).send(b"[" + b"0," * 2_000_000 + b"0]")
        wait_until(lambda: daemon.status()["rejected"] == rows + 2_000_001)
        self.assertLess(len(daemon.process.log().splitlines()), 500)

    def test_frames(self):
        daemon = self.capped("frames=8")
        self.assertIn("more than 8 frames", self.refusal(*[b"x"] * 100000, b"{}"))
        self.socket(zmq.PUSH, daemon.ingest).send_multipart([b"[]"] * 9)
        wait_until(lambda: daemon.status()["rejected"] == 2)
        self.assert_still_serving()

    def test_a_message_that_never_ends(self):
        daemon = self.capped("message_size=64KiB")
        frame = b"\x03" + (50000).to_bytes(8, "big") + bytes(50000)  # Its flags promise more.
        for endpoint, kind in ((daemon.ingest, b"PUSH"), (daemon.control, b"DEALER")):
            address = ("127.0.0.1", int(endpoint.rpartition(":")[2]))
            with socket.create_connection(address, PATIENCE) as sender:
                shake_hands(sender, kind)
                with self.assertRaises(ConnectionError):
                    for _ in range(MEMORY_CAP // len(frame) // 2):
                        sender.sendall(frame)
                        time.sleep(0.002)
        self.assertEqual(daemon.status()["rejected"], 2)
        self.assertIn("over 4 times limits.message_size", daemon.process.log())
        self.assert_still_serving()

    def test_whole_messages_that_wait_are_not_taken_for_one_that_never_ends(self):
        daemon = Daemon(self, "--set=limits.message_size=64KiB", state="state")
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        self.assertIn("error", daemon.ask({"ingest": {"observations": stepping("a", 0)}}))
        push = self.socket(zmq.PUSH, daemon.ingest)
        for _ in range(300):
            push.send(b'{"series": "b", "value": 1}' + b" " * 60000)
            time.sleep(0.002)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        wait_until(lambda: daemon.status()["accepted"] == 450)
        self.assertEqual(daemon.status()["rejected"], 0)

    def test_json_nesting(self):
        self.capped("json_depth=9")
        self.assertIn("nests deeper than 9", self.refusal(b"[" * 1000000 + b"]" * 1000000))
        self.assert_still_serving()

    def test_yaml(self):
        deep = self.write("deep.yaml", "a: " + "[" * 1000000)
        for path, cause in ((deep, "limits.yaml_depth"), ("/dev/zero", "is larger than")):
            self.assertIn(cause, run("check", path, status=2, preexec_fn=cap_memory).stderr)

    def test_name_length(self):
        done = self.capped("name_length=5").send(
            [{"series": name, "value": 1} for name in ("x" * 5, "x" * 6, "x" * 10**7)])
        self.assertEqual([row["row"] for row in done["rejections"]], [1, 2])
        self.assertIn("limits.name_length", done["rejections"][1]["reason"])
        self.assertLess(len(self.daemon.process.log()), 2000)

    def test_the_number_of_series(self):
        daemon = self.capped("series=100")
        done = daemon.send([{"series": f"s{number}", "value": 1} for number in range(300000)])
        self.assertEqual((done["accepted"], done["rejections"][0]["row"]), (100, 100))
        self.assertIn("limits.series", done["rejections"][0]["reason"])
        self.assert_still_serving()


class Strangers(Case):
    def keygen(self, name):
        public = run("keygen", name, cwd=self.folder).stdout.strip()
        return public, zmq.auth.load_certificate(self.folder / f"{name}.key")[1]

    def test_only_listed_keys_get_in(self):
        keys = {name: self.keygen(name) for name in ("daemon", "friend", "stranger")}
        self.assertEqual((self.folder / "daemon.key").stat().st_mode & 0o077, 0)
        self.assertIn("exists already", run("keygen", "daemon", cwd=self.folder, status=1).stderr)
        config = self.write("c.yaml", "security: {key_file: daemon.key, clients: [friend.pub]}")
        daemon = Daemon(self, "-c", config)

        def as_client(name, *command, server="daemon.pub", **options):
            return daemon.run(*command, "--key", f"{name}.key", "--server-key", server,
                              cwd=self.folder, **options)

        def socket_of(name, kind, endpoint):
            client = self.context.socket(kind)
            self.addCleanup(client.close, linger=0)
            client.curve_serverkey = keys["daemon"][0].encode()
            client.curve_publickey, client.curve_secretkey = keys[name][0].encode(), keys[name][1]
            client.connect(endpoint)
            return client

        socket_of("stranger", zmq.PUSH, daemon.ingest).send_json(stepping("forged", 0))
        eavesdropper = socket_of("stranger", zmq.SUB, daemon.alerts)
        eavesdropper.subscribe("")
        wait_until(lambda: daemon.process.log().count("is not in security.clients") >= 2)
        self.assertIn("refuses this key", as_client("stranger", "status", status=1).stderr)
        self.assertIn("handshake", daemon.run("status", status=1).stderr)
        as_client("friend", "feed", DATA / "nile.csv")
        self.assertIn("flow", as_client("friend", "watch", "--no-follow").stdout)
        self.assertIn('"accepted":100,', as_client("friend", "status", "--json").stdout)
        self.assertFalse(eavesdropper.poll(0))

        config.write_text("security: {key_file: daemon.key, clients: [%s]}"
                          % json.dumps(keys["stranger"][0]))
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "reloaded" in daemon.process.log())
        as_client("stranger", "status")
        as_client("friend", "status", status=1)

        secret = keys["daemon"][1].decode()
        printed = daemon.process.log() + run("check", config, cwd=self.folder).stdout
        config.write_text("security: {key_file: %s, clients: [friend.pub]}" % json.dumps(secret))
        printed += run("check", config, cwd=self.folder, status=2).stderr
        self.assertNotIn(secret, printed)

    def test_a_key_can_be_for_reading_or_feeding_alone(self):
        keys = {name: self.keygen(name) for name in ("daemon", "owner", "reader", "feeder")}
        daemon = Daemon(self, "-c", self.write("c.yaml", (
            "security: {key_file: daemon.key, clients: [owner.pub], readers: [reader.pub], "
            "feeders: [feeder.pub]}")))

        def as_client(name, *command, **options):
            return daemon.run(*command, "--key", f"{name}.key", "--server-key", "daemon.pub",
                              cwd=self.folder, **options)

        for name, kind, key in (("reader", zmq.PUSH, "ingest"), ("feeder", zmq.SUB, "alerts")):
            client = self.context.socket(kind)
            self.addCleanup(client.close, linger=0)
            client.curve_serverkey = keys["daemon"][0].encode()
            client.curve_publickey, client.curve_secretkey = keys[name][0].encode(), keys[name][1]
            client.connect(getattr(daemon, key))
            wait_until(lambda: f"may not use listen.{key}" in daemon.process.log())
            client.close(linger=0)
        as_client("feeder", "feed", DATA / "nile.csv")
        self.assertIn("flow", as_client("reader", "watch", "--no-follow").stdout)
        for name, *command in (("reader", "feed", DATA / "nile.csv"), ("reader", "forget", "flow"),
                               ("feeder", "reset", "flow"), ("feeder", "status", "flow"),
                               ("feeder", "watch", "--no-follow")):
            self.assertIn("only a key in", as_client(name, *command, status=1).stderr)
        as_client("owner", "forget", "flow")

    def test_names_cannot_forge_log_lines_or_escapes(self):
        daemon = Daemon(self)
        names = ["a\nforged line", "a\x1b[2J", "a\u009b2J", "a\u2028b", "a\u202eb"]
        done = daemon.send([{"series": name, "value": 1} for name in names])
        self.assertEqual(done["rejected"], len(names))
        self.assertRegex(daemon.process.log(), r"\A(\d{4}-[ -~]+\n)+\Z")
