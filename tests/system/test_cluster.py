"""Workers on real NATS servers."""
import json
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import time

from harness import (PATIENCE, PROGRAM, ROOT, SANITIZED, WITH_HTTP, Case, Daemon, LiveFeed,
                     certificate, kinds_of, receive, reserve_port, run_json, stepping, wait_until)
from test_sinks import Receiver

NATS_SERVER = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
SETTINGS = ["--set", "history=100", "--set", "series=[{match: y, regressors: [s0]}]"]


class Servers:
    def __init__(self, case, count, *flags):
        self.case, self.flags = case, flags
        self.ports = [reserve_port(case) for _ in range(count)]
        self.routes = [f"nats://127.0.0.1:{reserve_port(case)}" for _ in range(count)]
        self.processes = {}

    def start(self):
        for number, port in enumerate(self.ports):
            if number in self.processes and self.processes[number].poll() is None:
                continue
            routing = ["--cluster_name", "test", "--cluster", self.routes[number],
                       "--routes", ",".join(self.routes)] if len(self.ports) > 1 else []
            self.processes[number] = self.case.start(
                NATS_SERVER, "-js", "-a", "127.0.0.1", "-p", port, "-n", f"n{number}",
                "-sd", f"nats{number}", *routing, *self.flags)
        return self

    def worker(self, *arguments):
        servers = ",".join(f"nats://127.0.0.1:{port}" for port in self.ports)
        return Daemon(self.case, f"--set=cluster.servers={servers}", "--set=cluster.partitions=4",
                      f"--set=cluster.replicas={len(self.ports)}", "--set=cluster.backlog=8MiB",
                      *arguments, state="unused")


def owners(worker):
    """The workers of the partitions, or nothing while one has none."""
    found = [partition["worker"] for partition in worker.status()["partitions"]]
    return set(found) if all(found) else set()


def await_workers(worker, count):
    wait_until(lambda: len(owners(worker)) == count)


class Failover(Case):
    def test_kills_and_a_freeze_under_load_change_no_event(self):
        servers = Servers(self, 3).start()
        arguments = [*SETTINGS, "--set=state.checkpoint_every=3s"]
        steady, victim = servers.worker(*arguments), servers.worker(*arguments)
        await_workers(steady, 2)
        watch = self.start(PROGRAM, "watch", "--json", "--connect", steady.control)
        # The workers must be able to classify faster than this makes them, even on a busy machine.
        rate = 100 if SANITIZED else 1000
        feed = LiveFeed(self, victim, rate, break_chance=0.003)

        def await_progress():
            accepted = steady.status()["accepted"]
            wait_until(lambda: steady.status()["accepted"] > accepted + 2 * rate)

        def await_takeover(how):
            await_progress()
            start = time.monotonic()
            victim.process.send_signal(how)
            await_workers(steady, 1)
            print(f"takeover after {how.name}: {time.monotonic() - start:.1f} s")

        await_takeover(signal.SIGKILL)
        victim.start()
        await_workers(steady, 2)
        await_progress()

        random.choice(list(servers.processes.values())).kill()
        await_progress()
        await_workers(steady, 2)

        # The feed moves, so that the load goes on while its worker is frozen.
        feed.finish()
        feed.resume(steady)
        await_takeover(signal.SIGSTOP)
        await_progress()
        victim.process.send_signal(signal.SIGCONT)
        await_workers(steady, 2)
        await_progress()
        feed.finish()
        wait_until(lambda: "status" in steady.ask({"settle": {}}))

        replayed = run_json("replay", feed.copy, *SETTINGS)
        wait_until(lambda: f'"seq":{len(replayed)},' in watch.out())
        events = [json.loads(line) for line in watch.out().splitlines()]
        self.assert_same_events(events, replayed)
        self.assertTrue(victim.events() == events)
        print(f"{steady.status()['accepted']} observations, {len(events)} events")

    def test_counters_add_up_over_nodes_and_never_fall(self):
        servers = Servers(self, 1).start()
        steady, victim = servers.worker(WITH_HTTP), servers.worker(WITH_HTTP)
        await_workers(steady, 2)

        def metric(worker, name='observations_total{fate="accepted"}'):
            text = worker.http("/metrics")[1]
            return int(re.search(f"(?m)^breakwatch_{re.escape(name)} (.*)", text).group(1))

        steady.send([row for number in range(8) for row in stepping(f"s{number}", number)])
        for name, total in (("series", 8), ('events_total{kind="break"}', 8)):
            self.assertEqual(metric(steady, name) + metric(victim, name), total)
        own, lost = metric(steady), metric(victim)
        self.assertEqual((own + lost, own > 0, lost > 0), (1200, True, True))
        self.assertEqual(steady.http("/metrics/series")[1].count("_expected{"), 8)
        victim.process.kill()

        def taken_over():
            status = steady.status()
            self.assertEqual((status["accepted"], metric(steady)), (1200, own))
            return all(part["worker"] and part["lag"] == 0 for part in status["partitions"])

        victim.process.wait()
        wait_until(taken_over)
        steady.send([{"series": f"s{number}", "time": 150, "value": 30} for number in range(8)])
        self.assertEqual((steady.status()["accepted"], metric(steady), metric(steady, "series")),
                         (1208, own + 8, 8))

    def test_without_nats_nothing_is_acknowledged(self):
        servers = Servers(self, 1)
        worker = servers.worker(WITH_HTTP)
        rows = stepping("a", 0)
        for part in (rows[:70], rows[70:]):
            reply = worker.ask({"ingest": {"observations": part}})
            self.assertEqual((reply["retry"], "acknowledgement" in reply), (True, False))
            self.assertIn("cannot reach NATS", reply["error"])
            self.assertIn("cannot reach NATS", worker.status()["store_error"])
            self.assertEqual(worker.http("/api/v1/observations", part)[0], 503)
            self.assertEqual(worker.http("/healthz")[0], 503)
            server = servers.start().processes[0]
            wait_until(lambda: "store_error" not in worker.status())
            worker.send(part)
            status = worker.status("a")
            server.terminate()
            server.wait()
        self.assertEqual((status["observations"], status["breaks"]), (150, 1))


class Serving(Case):
    def test_any_node_serves_all_and_a_clean_stop_hands_over(self):
        servers, receiver = Servers(self, 1).start(), Receiver(self)
        config = self.write("c.yaml", f"webhooks: {receiver.of_breaks}")
        arguments = ["-c", config, WITH_HTTP, "--set=alerts.encoding=json"]
        first, second = servers.worker(*arguments), servers.worker(*arguments)
        await_workers(first, 2)
        alerts = second.subscribe("break/s")
        rows = [row for number in range(8) for row in stepping(f"s{number}", number)]
        done = first.http("/api/v1/observations", rows + [{"value": 1}])[1]
        self.assertEqual((done["accepted"], done["rejected"]), (len(rows), 1))
        self.assertEqual(len({receive(alerts)[0] for _ in range(8)}), 8)
        second.ask({"settle": {}})
        alone = Daemon(self)
        alone.send(rows)
        for worker in (first, second):
            listed = worker.http("/api/v1/series?contains=s&limit=3")[1]["series"]
            self.assertEqual(listed, alone.ask({"list": {"limit": 3}})["list"]["series"])
            self.assertEqual(len(kinds_of(worker.http("/api/v1/series/s5")[1]["events"])), 5)
        metrics = first.http("/metrics")[1]
        self.assertIn('breakwatch_partition_lag_messages{partition="3"} 0\n', metrics)

        reset = {"producer": "p", "id": 1, "reset": {"series": "s2"}}
        first.ask(reset)
        first.send(stepping("s2", 0)[:7])
        second.ask(reset)
        first.send(stepping("s2", 0)[:7], producer="p", id=3)
        second.ask({**reset, "id": 2})
        self.assertEqual(first.status("s2")["observations"], 7)
        first.run("forget", "s0")
        self.assertEqual(first.stop(), 0)
        await_workers(second, 1)
        second.run("status", "s0", status=1)
        self.assertEqual(second.status("s1"), alone.status("s1"))
        config.write_text(config.read_text() + "\ndefaults: {model: trend, stale_after: 1s}")
        self.assertIsNone(second.reload())
        wait_until(lambda: second.events("--kind", "stale", "--series", "s1"))
        wait_until(lambda: second.status("s1")["model"]["form"] == "trend")
        second.send(stepping("last", 0))
        wait_until(lambda: receiver.posts and receiver.posts[-1][1]["series"] == "last")
        self.assertEqual([body for _, body in receiver.posts], second.events("--kind", "break"))

    def test_a_producer_publishes_to_nats_itself(self):
        servers = Servers(self, 1).start()
        worker = servers.worker()
        await_workers(worker, 1)
        rows = [{"series": "a", "value": row["value"]} for row in stepping("a", 0)]
        with socket.create_connection(("127.0.0.1", servers.ports[0]), PATIENCE) as nats:
            nats.sendall(b'CONNECT {"verbose": false}\r\n')
            for body in [b"garbage"] + [json.dumps(row).encode() for row in rows]:
                nats.sendall(b"PUB breakwatch.ingest %d\r\n%s\r\n" % (len(body), body))
            wait_until(lambda: worker.events("--kind", "break"))
        worker.stop(signal.SIGKILL)
        worker.start()
        await_workers(worker, 1)
        worker.send([{"series": "b", "value": 1}])
        wait_until(lambda: worker.status()["accepted"] == 151)
        self.assertEqual(kinds_of(worker.events()),
                         ["ready", "incident", "break", "classification", "classification"])

    def test_credentials_and_tls(self):
        certificate(self)
        servers = Servers(self, 1, "--user", "me", "--pass", "hush-hush", "--tlsverify",
                          "--tlscert", "c.pem", "--tlskey", "k.pem", "--tlscacert", "c.pem").start()
        secure = [f"--set=cluster.{setting}" for setting in (
            "ca_file=c.pem", "cert_file=c.pem", "key_file=k.pem", "user=me", "password_file=pw")]
        self.write("pw", "hush-wrong")
        refused = servers.worker(*secure)
        wait_until(lambda: "Auth" in refused.status().get("store_error", ""))
        self.write("pw", "hush-hush\n")
        worker = servers.worker(*secure)
        await_workers(worker, 1)
        self.assertEqual(worker.send(stepping("a", 0))["accepted"], 150)
        self.assertNotIn("hush", refused.process.log() + worker.process.log())
        for setting in ("cluster.partitions=5", "regressors=x"):
            other = servers.worker(*secure, f"--set={setting}")
            wait_until(lambda: "decide where series live" in other.process.log())

    def test_a_node_stops_if_nats_comes_back_empty(self):
        servers = Servers(self, 1).start()
        worker = servers.worker()
        await_workers(worker, 1)
        before = worker.send(stepping("a", 0))["log_id"]
        servers.processes[0].kill()
        servers.processes[0].wait()
        shutil.rmtree(self.folder / "nats0")
        newcomer = servers.start().worker()
        self.assertEqual(worker.process.wait(PATIENCE), 1)
        self.assertIn("NATS has lost or replaced", worker.process.log())
        await_workers(newcomer, 1)
        self.assertNotEqual(newcomer.send(stepping("b", 0))["log_id"], before)
        self.assertEqual({event["series"] for event in newcomer.events()}, {"b"})

    def test_the_example(self):
        done = subprocess.run([ROOT / "examples/cluster.sh", PROGRAM], capture_output=True,
                              text=True, timeout=3 * PATIENCE)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertRegex(done.stdout,
                         r"(?s)Killing.*level of flow fell.*level of rate .*series +2\n")
