"""A store that cannot be written, is damaged or is in use."""
import contextlib
import ctypes
import resource
import shutil
import signal
import sqlite3

from harness import (DATA, PATIENCE, Case, Daemon, fetch, reserve_port, run, stepping, wait_until)


def obey_permissions():
    """Even as root: prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE)."""
    ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)


class Failures(Case):
    def stored(self, how=signal.SIGTERM):
        daemon = Daemon(self, state="state")
        daemon.send([row for number in range(30) for row in stepping(f"s{number}", number)])
        daemon.stop(how)
        self.database = self.folder / "state" / "state.db"
        return daemon

    def change(self, sql):
        with contextlib.closing(sqlite3.connect(self.database)) as database, database:
            database.execute(sql)

    def assert_refused(self, daemon, cause, **options):
        self.assertEqual(daemon.launch(**options).wait(PATIENCE), 1)
        self.assertIn(cause, daemon.process.log())
        self.assertIn("state/state.db", daemon.process.log())

    def test_a_recovery_that_takes_a_while_says_so(self):
        daemon, port = self.stored(signal.SIGKILL), reserve_port(self)
        # The daemon waits for this lock.
        with contextlib.closing(sqlite3.connect(self.database)) as database:
            database.execute("BEGIN IMMEDIATE")
            daemon.launch(f"--set=listen.http=127.0.0.1:{port}")

            def health():
                with contextlib.suppress(OSError), fetch(f"http://127.0.0.1:{port}/healthz") as got:
                    return got.status, got.read()
            self.assertEqual(wait_until(health), (503, b"recovering\n"))
            self.assertIn("recovering the state", daemon.process.log())
        wait_until(lambda: health() == (200, b"ok\n"))

    def test_a_failed_write_is_not_acknowledged_and_loses_nothing_once_it_mends(self):
        daemon = Daemon(self, state="state")
        rows = stepping("a", 0)
        daemon.send(rows[:50])
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))

        for part in (rows[50:120], rows[120:]):
            reply = daemon.ask({"ingest": {"observations": part}})
            self.assertEqual((reply["retry"], "acknowledgement" in reply), (True, False))
            self.assertIn("cannot use the store state/state.db", reply["error"])
        self.assertIn("File too large", daemon.status()["store_error"])
        self.assertIn("the store", daemon.run("feed", DATA / "nile.csv", status=1).stderr)
        self.assertEqual([event["kind"] for event in daemon.events()], ["ready"])

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        wait_until(lambda: "store_error" not in daemon.status())
        daemon.send(rows[50:])
        daemon.stop(signal.SIGKILL)
        daemon.start()
        undisturbed = Daemon(self)
        undisturbed.send(rows)
        self.assertEqual(daemon.events(), undisturbed.events())

    def test_a_deleted_store_acknowledges_nothing(self):
        daemon = Daemon(self, state="state")
        shutil.rmtree(self.folder / "state")
        self.assertIn("deleted or moved",
                      daemon.ask({"ingest": {"observations": stepping("a", 0)}})["error"])
        self.assertEqual(daemon.stop(), 1)

    def test_a_truncated_store_is_refused_and_left_alone(self):
        daemon = self.stored()
        whole = self.database.read_bytes()
        for length in (len(whole) - 1000, len(whole) // 2, 50, 0):
            self.database.write_bytes(whole[:length])
            self.assert_refused(daemon, "is damaged")
            self.assertTrue(self.database.read_bytes() == whole[:length])
        self.database.write_bytes(whole)
        daemon.start()
        self.assertEqual(daemon.status()["accepted"], 30 * 150)

    def test_a_damaged_write_ahead_log_is_noticed_and_left_alone(self):
        daemon = self.stored(signal.SIGKILL)
        log = self.folder / "state" / "state.db-wal"
        whole, database = log.read_bytes(), self.database.read_bytes()
        for files, cause in (((whole[:-20000], database), "-wal file was cut short"),
                             ((whole[:-20000] + b"XX" + whole[-19998:], database), "is damaged"),
                             ((whole, b""), "empty or missing")):
            log.write_bytes(files[0])
            self.database.write_bytes(files[1])
            self.assert_refused(daemon, cause)
            self.assertTrue((log.read_bytes(), self.database.read_bytes()) == files)
        self.database.write_bytes(database)
        daemon.start()
        self.assertEqual(daemon.status()["accepted"], 30 * 150)
        self.assertEqual((daemon.stop(), log.exists()), (0, False))

    def test_a_read_only_store_is_refused(self):
        daemon = self.stored(signal.SIGKILL)
        for name, cause in (("state.db", "opened for writing"), ("state.db-wal", "readonly")):
            (self.folder / "state" / name).chmod(0o444)
            self.assert_refused(daemon, cause, preexec_fn=obey_permissions)
            (self.folder / "state" / name).chmod(0o644)

    def test_changed_bytes_are_noticed(self):
        daemon = self.stored()
        self.change("UPDATE events SET bytes = 'x' WHERE seq = 7")
        daemon.start()
        done = daemon.run("watch", "--no-follow", status=1)
        self.assertRegex(done.stderr, "the checksum of event 7 is wrong.*since 7")
        self.assertEqual(len(done.stdout.splitlines()), 6)
        self.assertIn("lost its state?", daemon.run("watch", "--no-follow", "--since", 999).stderr)
        self.assertEqual(daemon.events("--since", 7)[0]["seq"], 8)
        daemon.stop()
        self.change("DELETE FROM series WHERE id = 3")
        self.assert_refused(daemon, "holds 29 series of 30")
        self.change("UPDATE series SET bytes = zeroblob(length(bytes)) WHERE id = 4")
        self.assert_refused(daemon, "the checksum of a series is wrong")

    def test_a_store_of_a_newer_version_is_refused_and_left_alone(self):
        daemon = self.stored()
        self.change("PRAGMA user_version = 3")
        before = self.database.read_bytes()
        self.assert_refused(daemon, "format version 3, from a newer breakwatch")
        self.assertTrue(self.database.read_bytes() == before)

    def test_a_backup_of_a_running_daemon_comes_back_as_a_new_log(self):
        daemon = Daemon(self, state="state")
        old_id = daemon.send(stepping("a", 0))["log_id"]
        events = daemon.events()
        (self.folder / "restored").mkdir()
        with contextlib.closing(sqlite3.connect(self.folder / "state/state.db")) as database:
            database.execute("VACUUM INTO ?", [str(self.folder / "restored/state.db")])
        restored = Daemon(self, state="restored")
        new_id = restored.send([])["log_id"]
        restored.stop()
        restored.start()
        self.assertEqual((restored.events(), restored.status("a"), restored.send([])["log_id"]),
                         (events, daemon.status("a"), new_id))
        self.assertNotEqual(new_id, old_id)

    def test_a_second_daemon_is_locked_out(self):
        first = Daemon(self, state="state")
        done = run("serve", "--set=state.dir=state", status=1, cwd=self.folder)
        self.assertIn(f"locked by another breakwatch, process {first.process.pid}", done.stderr)

    def test_an_ipc_path_is_taken_over_only_from_the_dead(self):
        first = Daemon(self)
        first.stop()
        first.control = f"ipc://{self.folder}/control"
        first.start()
        notes = self.write("notes", "mine")
        causes = {first.control: "another breakwatch", f"ipc://{notes}": "exists"}
        for endpoint, cause in causes.items():
            with self.assertRaisesRegex(AssertionError, f"listen.control.*{cause}"):
                Daemon(self, f"--set=listen.control={endpoint}")
        self.assertEqual((first.status()["accepted"], notes.read_text()), (0, "mine"))
        first.stop(signal.SIGKILL)
        first.start()
        self.assertEqual(first.status()["accepted"], 0)
