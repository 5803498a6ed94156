"""Tables whose rows are out of order, or repeat their times."""
import random
import resource
import signal

from harness import Case, run, run_json


def table(rows):
    return "series,time,value\n" + "".join(f"{name},{t},{value}\n" for name, t, value in rows)


def noise(name, count):
    values = random.Random(name)
    return [(name, t, round(values.gauss(0, 1), 3)) for t in range(count)]


def shuffled(rows):
    return random.Random(0).sample(rows, len(rows))


def last_line(*arguments, **options):
    return run("replay", *arguments, **options).stderr.splitlines()[-1]


class Sorting(Case):
    def test_a_file_too_large_for_memory_is_sorted_through_a_temporary_one(self):
        rows = [("a", t, t % 97) for t in range(600_000)]
        path = self.write("t.csv", table(rows[:30_000] + shuffled(rows[30_000:])))
        self.assertTrue(run("feed", path, "--dry-run").stdout == table(rows))

        def fill_the_disk():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

        done = run("feed", path, "--dry-run", status=1, preexec_fn=fill_the_disk)
        self.assertRegex(done.stderr, "File too large.*TMPDIR, or give --order keep")
        self.assertEqual(done.stdout, "")


class Remedies(Case):
    def test_a_pipe_that_goes_back_after_its_start(self):
        rows = noise("a", 40_000)
        text = table(rows[10_000:] + rows[:10_000])
        self.assertRegex(last_line("-", input=text),
                         "10000 ignored as late.*goes back in 25% of the values; --order sort")
        self.assertEqual(last_line("-", "--order=sort", input=text), "Replayed 40000 observations.")

    def test_series_that_share_a_name(self):
        rows = [f"{t},{unit},{value}\n" for unit in (7, 8) for _, t, value in noise(str(unit), 300)]
        path = self.write("t.csv", "time,unit,flow\n" + "".join(rows))
        self.assertRegex(last_line(path), "repeats in 50% of the values.*--key-columns")
        self.assertEqual(last_line(path, "--key-columns=unit"), "Replayed 600 observations.")

    def test_a_series_that_comes_long_before_its_regressor(self):
        path = self.write("t.csv", table(noise("y", 1000) + noise("x", 1000)))
        settings = ["--set=series=[{match: y, regressors: x}]", "--set=limits.join_window=100"]
        self.assertRegex(last_line(path, *settings), "900 missing.*regressors; --order sort")
        self.assertEqual(last_line(path, *settings, "--order=sort"), "Replayed 2000 observations.")

    def test_copies_and_a_few_revisions_need_none(self):
        rows = noise("a", 300)
        path = self.write("t.csv", table(rows + rows + [("a", 298, 5)]))
        self.assertEqual(last_line(path),
                         "Replayed 300 observations; 300 already known; 1 revised.")


class Hindsight(Case):
    def test_analyze_takes_the_last_value_for_a_time_and_names_the_flags(self):
        rows = noise("a", 60)
        revised = [("a", t, value + 9) for _, t, value in rows[40:]]
        expected = run_json("analyze", self.write("last.csv", table(rows[:40] + revised)))
        path = self.write("t.csv", table(rows + revised + rows[:5] + [("a", 7, "")]))
        self.assertEqual(run_json("analyze", path), expected)
        self.assertEqual(expected[0]["break_times"], ["40"])
        self.assertRegex(run("analyze", path).stderr,
                         "t.csv:62: .* time 40 again.* 20 values.*--time-column none")
        self.assertEqual(run("analyze", path, "--to=39").stderr, "")
        self.assertIn("--time-column none", run("test", "adf", path, status=1).stderr)
