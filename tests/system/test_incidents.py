"""Incidents from their opening to their close: in the daemon, in a cluster and in Alertmanager."""
import datetime
import json
import math
import random
import signal
import time
import urllib.parse

from harness import (ROOT, WITH_HTTP, Case, Daemon, by_series, fetch, of_kind, reserve_port,
                     run_json, stepping, wait_until)
from test_changes import as_table
from test_cluster import Servers, await_workers
from test_sinks import Receiver, alerts_in, start_alertmanager

SHIPPED = ROOT / "config" / "prometheus.yaml"
IMPATIENT = "--set=series=[{match: 'quiet*', stale_after: 200ms}]"
MONDAY = datetime.datetime(2024, 3, 4, tzinfo=datetime.timezone.utc)


def timed(name, values, minutes=1):
    return [{"series": name, "value": value,
             "time": f"{MONDAY + datetime.timedelta(minutes=minutes * t):%Y-%m-%dT%H:%M:%SZ}"}
            for t, value in enumerate(values)]


def outage(name):
    """A level of 100 that is 20 from 05:00 to 05:29."""
    noise = random.Random(0)
    return timed(name, [noise.gauss(20 if 300 <= t < 330 else 100, 1) for t in range(400)])


def course(events):
    """The openings and the endings."""
    return [event["incident"].get("ending", event["incident"]["state"])
            for event in of_kind("incident", events) if event["incident"]["state"] != "updated"]


def incidents(daemon, *flags):
    return run_json("incidents", *flags, "--connect", daemon.control)


class Lives(Case):
    def alone_and_in_a_cluster(self, *arguments):
        """Yields a daemon, and what kills it and waits until it is back."""
        def restart(daemon):
            daemon.stop(signal.SIGKILL)
            daemon.start()
            wait_until(lambda: "incidents" in daemon.ask({"incidents": {}}))

        yield Daemon(self, *arguments, state="state"), restart
        worker = Servers(self, 1).start().worker(*arguments)
        await_workers(worker, 1)
        yield worker, restart

    def test_an_outage_is_one_incident_whatever_is_killed(self):
        rows = outage('hits{job="shop"}')
        table = self.write("t.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
        replayed = run_json("replay", table)
        for daemon, restart in self.alone_and_in_a_cluster(WITH_HTTP):
            daemon.send(rows[:301])
            restart(daemon)
            (opened,) = incidents(daemon)
            self.assertEqual({**daemon.events()[-1], "seq": 0}, opened)
            self.assertEqual(daemon.http("/api/v1/incidents"), (200, {"incidents": [opened]}))
            self.assertEqual(daemon.status(rows[0]["series"])["incidents"],
                             [{**opened["incident"], "id": opened["incident_id"]}])
            self.assertIn("\nbreakwatch_open_incidents 1\n", daemon.http("/metrics")[1])
            daemon.send(rows[301:])
            self.assertEqual(daemon.events(), replayed)
            self.assertEqual((incidents(daemon), daemon.status()["open_incidents"]), ([], 0))
            closed = of_kind("incident", replayed)[-1:]
            self.assertEqual(incidents(daemon, "--since", "2024-03-04"), closed)
            self.assertEqual(incidents(daemon, "--since", "2024-03-04T06:00:00Z"), [])
            self.assertEqual(daemon.http("/api/v1/incidents?since=99y")[1]["incidents"], closed)

        self.assertEqual(course(replayed), ["opened", "returned"])
        self.assertEqual({event.get("incident_id") for event in replayed[1:]},
                         {opened["incident_id"]})
        self.assertEqual(opened["labels"], {"job": "shop"})
        expected = {"state": "opened", "since_index": 300, "since_time": "2024-03-04T05:00:00Z",
                    "what": "level", "direction": "down", "severity": "critical"}
        self.assertEqual({name: opened["incident"][name] for name in expected}, expected)
        self.assertAlmostEqual(opened["incident"]["expected"], 100, delta=2)
        self.assertRegex(closed[0]["message"], r"^Recovered: .* at 2024-03-04T05:3\d:00Z; it had "
                                               r"been unusually low since 2024-03-04T05:00:00Z")

    def test_each_way_to_end_outlives_a_kill(self):
        names = ("accepted", "reset", "forgotten", "revised", "quiet")
        for daemon, restart in self.alone_and_in_a_cluster(IMPATIENT):
            rows = {name: stepping(name, 0, 100 if name == "quiet" else 110) for name in names}
            daemon.send([row for name in names for row in rows[name]])
            wait_until(lambda: daemon.events("--kind", "stale"))
            self.assertEqual([event["incident"]["what"] for event in incidents(daemon)],
                             ["level"] * 4 + ["silence"])
            self.assertIn("had 1 open incident.", daemon.run("accept", "accepted").stderr)
            daemon.run("reset", "reset")
            daemon.run("forget", "forgotten")
            daemon.send([{**row, "value": row["value"] - 30} for row in rows["revised"][100:]])
            restart(daemon)
            self.assertEqual([event["series"] for event in incidents(daemon)], ["quiet"])
            daemon.send(stepping("accepted", 0)[110:] + [{"series": "quiet", "time": 100,
                                                          "value": 0}])
            events = by_series(daemon.events())
            silence, stale = events["quiet"][1:3]
            self.assertEqual((stale["kind"], stale["incident_id"]),
                             ("stale", silence["incident_id"]))
            events["quiet"] = events["quiet"][:4]  # It falls silent again.
            self.assertEqual([course(events[name]) for name in names], [
                ["opened", ending]
                for ending in ("accepted", "gone", "gone", "withdrawn", "returned")])

    def test_direction_mute_and_accept_after_decide_what_is_told(self):
        table = self.write("t.csv", as_table(outage("a")))
        told = ["opened", "returned"]
        for setting, expected in (("direction=down", told), ("direction=up", []),
                                  ("mute=2024-03-04T04:50:00Z..2024-03-04T05:00:00Z", []),
                                  ("mute=2024-03-04T05:10:00Z..2024-03-05", told)):
            self.assertEqual(course(run_json("replay", table, "--set", setting)), expected, setting)
        table = self.write("t.csv", as_table(outage("a")[:330]))
        for wait in ("20", "20m"):
            closed = run_json("replay", table, "--set", f"accept_after={wait}")
            closed = of_kind("incident", closed)[-1]
            self.assertEqual(course([closed]), ["accepted"])
            self.assertAlmostEqual(closed["index"], 320, delta=1)

    def test_many_come_in_pages(self):
        daemon = Daemon(self, WITH_HTTP, IMPATIENT)
        daemon.send([{"series": f"quiet{number}", "time": "2020-03", "value": 1}
                     for number in range(1100)])
        wait_until(lambda: daemon.status()["open_incidents"] == 1100)
        daemon.run("accept", "quiet1", "quiet2", "quiet3")
        listed = incidents(daemon, "--since", "2020")
        self.assertEqual(len({event["incident_id"] for event in listed}), 1100)
        self.assertEqual([event["series"] for event in listed[-3:]], ["quiet3", "quiet2", "quiet1"])
        paged, page = [], {"next": ""}
        while "next" in page:
            page = daemon.http(f"/api/v1/incidents?since=2020&limit=549&after={page['next']}")[1]
            paged += page["incidents"]
        self.assertTrue(paged == listed)

    def test_bad_requests_name_their_cause_and_only_a_full_token_accepts(self):
        tokens = {right: right + "0123456789abcdef" for right in ("read_", "feed_", "")}
        daemon = Daemon(self, WITH_HTTP, *(
            f"--set=security.{right}token_file={self.write(right + 't', token)}"
            for right, token in tokens.items()))
        daemon.send(stepping("a", 0))
        full = {"Authorization": f"Bearer {tokens['']}"}
        self.assertEqual([daemon.http("/api/v1/accept?series=a", b"",
                                      Authorization=f"Bearer {token}")[0]
                          for token in tokens.values()], [403, 403, 200])
        self.assertEqual(course(daemon.events()), ["opened", "accepted"])
        for path, body, status, cause in (("accept?series=b", b"", 404, "no series named 'b'"),
                                          ("accept", b"", 400, "needs the parameter series"),
                                          ("incidents?since=soon", None, 400, "not 'soon'")):
            answer = daemon.http(f"/api/v1/{path}", body, **full)
            self.assertEqual(answer[0], status)
            self.assertIn(cause, answer[1]["error"])
        self.assertIn("--since must be", daemon.run("incidents", "--since=soon", status=2).stderr)
        self.assertIn("since must be", daemon.ask({"incidents": {"since": "soon"}})["error"])


class Reloads(Case):
    def setUp(self):
        super().setUp()
        noise = random.Random(0)
        self.rows = timed("a", [
            (60 if hour // 24 % 7 > 4 else 100) * (1 + 0.5 * math.sin(hour * math.pi / 12))
            + noise.gauss(0, 2) for hour in range(8 * 168)], minutes=60)
        self.config = self.write("c.yaml", "defaults: {min_change: 25%}")

    def change(self, daemon, defaults):
        self.config.write_text(f"defaults: {{{defaults}}}")
        self.assertIsNone(daemon.reload())

    def test_another_min_change_keeps_the_calendar_and_raises_nothing(self):
        daemon = Daemon(self, "-c", self.config, state="state")
        daemon.send(self.rows[:-168])
        before = daemon.status("a"), daemon.events()
        self.assertEqual(before[0]["model"]["calendar"], "week")
        self.change(daemon, "min_change: 30%")
        reloaded = daemon.status("a")
        self.assertEqual(reloaded["model"], before[0]["model"])
        daemon.stop(signal.SIGKILL)
        daemon.start()
        self.assertEqual(daemon.status("a"), reloaded)
        daemon.send(self.rows[-168:])
        self.assertEqual(daemon.events(), before[1])

    def test_a_calendar_that_a_setting_has_cost_is_logged_and_stays_lost_after_a_kill(self):
        daemon = Daemon(self, "-c", self.config, state="state")
        daemon.send(self.rows)
        self.change(daemon, "season: 24")
        wait_until(lambda: "cost series 'a' its calendar" in daemon.process.log())
        self.change(daemon, "")
        before = daemon.status("a")
        daemon.stop(signal.SIGKILL)
        daemon.start()
        self.assertEqual(daemon.status("a"), before)

    def test_a_new_transform_closes_what_it_does_not_find_and_retells_no_past(self):
        daemon = Daemon(self, "-c", self.config)
        noise = random.Random(0)
        daemon.send(outage("past") + outage("open")[:310] + timed(
            "counter", [noise.gauss(100 if t < 700 else 1e4, 1) for t in range(760)]))
        before = daemon.status()["last_seq"]
        self.config.write_text("series: [{match: counter, transform: difference},"
                               " {match: '*', transform: log}]")
        self.assertIsNone(daemon.reload())
        daemon.ask({"settle": {}})
        self.assertEqual({name: course(events) for name, events
                          in by_series(daemon.events("--since", before)).items()},
                         {"past": [], "open": [], "counter": ["withdrawn"]})
        self.assertEqual([event["series"] for event in incidents(daemon)], ["open"])
        wait_until(lambda: "cost series 'counter' what it had learnt" in daemon.process.log())


class Alerts(Case):
    def setUp(self):
        super().setUp()
        self.manager = f"127.0.0.1:{reserve_port(self)}"
        self.process = start_alertmanager(self, self.manager)
        self.arguments = ["-c", SHIPPED, WITH_HTTP, "--set=alertmanager.active_for=1s",
                          f"--set=alertmanager.urls=http://{self.manager}"]

    def test_an_alert_needs_neither_its_event_nor_alertmanagers_memory(self):
        daemon = Daemon(self, *self.arguments, "--set=state.keep_events=1", state="state")
        rows = outage("a b")
        daemon.send(rows[:310])
        (first,) = wait_until(lambda: alerts_in(self.manager))
        self.assertEqual(first["generatorURL"], f"{daemon.url}/#a%20b")
        self.process.kill()
        self.process.wait()
        daemon.stop(signal.SIGKILL)
        start_alertmanager(self, self.manager)
        daemon.start("--set=alertmanager.page_url=https://watch.example/here")
        (again,) = wait_until(lambda: alerts_in(self.manager))
        self.assertEqual((again["labels"], again["annotations"], again["generatorURL"]), (
            first["labels"], first["annotations"], "https://watch.example/here/#a%20b"))

    def test_a_rise_in_severity_leaves_one_alert_and_slack_hears_each_step(self):
        slack = Receiver(self)
        daemon = Daemon(self, *self.arguments, "--set=false_alarm_every=1e4", "--set=min_change=0",
                        f"--set=webhooks=[{{url: 'http://{slack.address}', format: slack, "
                        "kinds: incident}]", state="state")
        for rise in range(8, 200):  # The least that opens an incident is only a warning.
            noise = random.Random(0)
            rows = timed("a", [noise.gauss(100, 1) + {600: rise / 2, 601: 1000}.get(t, 0)
                               for t in range(650)])
            if course(run_json("replay", self.write("t.csv", as_table(rows[:601])))):
                break
        for severity, part in (("warning", rows[:601]), ("critical", rows[601:602])):
            daemon.send(part)
            wait_until(lambda: [alert["labels"]["severity"]
                                for alert in alerts_in(self.manager)] == [severity])
        daemon.send(rows[602:])
        wait_until(lambda: not alerts_in(self.manager))
        wait_until(lambda: not any(sink["lag"] for sink in daemon.status()["sinks"]))
        self.assertEqual([line.split(":")[0] for _, body in slack.posts
                          for line in body["text"].splitlines()],
                         ["Warning", "Now critical", "Recovered"])

    def scrape_into(self, *daemons):
        """Starts a Prometheus. self.errors holds the level that each of its scrapes has found."""
        self.level, self.errors = 5, []
        exporter, noise = Receiver(self), random.Random(0)

        def page():
            self.errors.append(self.level)
            return f"shop_errors {noise.gauss(self.errors[-1], 0.5)}\n"

        exporter.page = page
        config = self.write("prometheus.yaml", json.dumps({
            "scrape_configs": [{"job_name": "shop", "scrape_interval": "200ms",
                                "static_configs": [{"targets": [exporter.address]}]}],
            "remote_write": [{"url": f"{daemon.url}/api/v1/write", "queue_config": {
                "batch_send_deadline": "20ms", "max_backoff": "100ms"}} for daemon in daemons]}))
        self.start("prometheus", f"--config.file={config}", "--storage.tsdb.path=tsdb",
                   f"--web.listen-address=127.0.0.1:{reserve_port(self)}")
        wait_until(lambda: daemons[0].status()["accepted"] > 45)

    def follow_an_outage(self, daemon, crash):
        """The scrapes are counted by the series' own indices, which a busy machine cannot skew."""
        def move_to(level, condition):
            self.level, before = level, len(self.errors)
            result = wait_until(condition)
            print(f"at {level}: Alertmanager knew after {len(self.errors) - before} scrapes")
            return result

        (alert,) = move_to(200, lambda: alerts_in(self.manager))
        time.sleep(1.5)  # Beyond active_for.
        crash()
        (again,) = alerts_in(self.manager)
        self.assertEqual((again["labels"], again["startsAt"]), (alert["labels"], alert["startsAt"]))
        wait_until(lambda: daemon.events("--kind", "classification"))
        move_to(5, lambda: not alerts_in(self.manager))

        opened, closed = daemon.events("--kind", "incident")
        view = daemon.ask({"view": {"series": opened["series"]}})["view"]
        high = [index for index, value in enumerate(view["values"]) if value > 100]
        self.assertLess(opened["index"] - high[0], 2)
        self.assertLessEqual(closed["index"] - high[-1], 20)
        self.assertEqual(alert["labels"], {
            "alertname": "SeriesIncident", "series": opened["series"], "severity": "critical",
            "incident_id": opened["incident_id"], **opened["labels"]})
        self.assertEqual(again["annotations"]["summary"], opened["message"])
        page, _, name = alert["generatorURL"].partition("#")
        self.assertEqual(urllib.parse.unquote(name), opened["series"])
        return page

    def test_an_outage_under_prometheus_fires_one_alert_that_resolves_across_a_kill(self):
        daemon = Daemon(self, *self.arguments, "--set=prometheus.keep=shop_*",
                        f"--set=listen.http=127.0.0.1:{reserve_port(self)}", state="state")
        self.scrape_into(daemon)

        def crash():
            daemon.stop(signal.SIGKILL)
            daemon.start()

        with fetch(self.follow_an_outage(daemon, crash)) as page:
            self.assertEqual(page.status, 200)

    def test_the_same_when_the_node_that_raised_it_dies(self):
        servers = Servers(self, 1).start()
        arguments = [*self.arguments, "--set=prometheus.keep=shop_*"]
        workers = [servers.worker(*arguments) for _ in range(2)]
        await_workers(workers[0], 2)
        wait_until(lambda: sum(len(worker.status()["sinks"]) for worker in workers) == 1)
        steady, victim = sorted(workers, key=lambda worker: len(worker.status()["sinks"]))
        self.scrape_into(steady)

        def crash():
            victim.stop(signal.SIGKILL)
            await_workers(steady, 1)

        self.follow_an_outage(steady, crash)
