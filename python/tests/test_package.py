"""The installed package. `.ci/python` runs these with pandas, and without."""

import copy
import html
import multiprocessing
import os
import pickle
import subprocess
import sys
import time
import unittest
import warnings
from contextlib import suppress
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import capped_channel
from capped_channel import BadInput, Failed, Stopped, run, sweep

EXAMPLES = Path(__file__).parents[2] / "examples" / "python"
HAS_PANDAS = find_spec("pandas") is not None

JAMMER = """
from capped_channel.adversary import main

def jammer(channel):
    channel.jam(channel.next_jam)
    channel.wait_until(9)
    print("saw", [seen.outcome for seen in channel.seen][:2], channel.jam_rate)
    channel.inject(1, 2, channel.allowance)

main(jammer)
"""

# Starts endless work in a Pool, and closes the Pool when its input ends.
POOL = """
import multiprocessing, sys
import capped_channel

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        pool.apply_async(capped_channel.{call}, kwds={keys!r})
        sys.stdin.read()
"""


def short_run(seed):
    return run(rounds=500, seed=seed)


def pickled(result):
    return pickle.loads(pickle.dumps(result))


def send_page(result, ready, pages):
    ready.wait()
    pages.put(result.page)


def programs_with(word):
    """The processes that have `word` in their command line. One that has ended has none."""
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if word.encode() in file.read_bytes():
                found.append(int(file.parent.name))
    return found


def has_worked(process):
    """Whether the process has used more processor time than it takes to refuse bad input."""
    user, system = Path(f"/proc/{process}/stat").read_text().split()[13:15]
    return int(user) + int(system) > 20


class InAFolder(unittest.TestCase):
    def setUp(self):
        folder = TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def eventually(self, what, condition):
        """The limit is only so that a hang fails the test."""
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline, f"gave up waiting until {what}")
            time.sleep(0.01)

    def assert_ends_with_its_pool(self, call, **keys):
        claim = f"hops <= {10**9 + os.getpid()}"
        keys |= {"rounds": 10**12, "rate": "1/2", "claim": claim}
        script = self.write("pool.py", POOL.format(call=call, keys=keys))
        scratch = self.folder / "scratch"
        scratch.mkdir(exist_ok=True)
        environment = os.environ | {"TMPDIR": str(scratch)}
        with subprocess.Popen([sys.executable, script], stdin=subprocess.PIPE, env=environment):
            self.eventually("the program runs", lambda: any(map(has_worked, programs_with(claim))))
        try:
            self.eventually("the program has ended", lambda: not programs_with(claim))
        finally:
            for process in programs_with(claim):
                os.kill(process, 9)
        return list(scratch.iterdir())


class Runs(InAFolder):
    def test_it_is_typed_and_has_the_examples_clients(self):
        package = Path(capped_channel.__file__).parent
        self.assertTrue((package / "py.typed").is_file())
        for module, example in [("station.py", "channel.py"), ("adversary.py", "adversary.py")]:
            self.assertEqual((package / module).read_text(), (EXAMPLES / example).read_text())

    def test_keys_go_over_a_file(self):
        file = self.write("s.toml", "algorithm = 'backoff'\nstations = 5\nrounds = 999")
        flow = {"source": "1-2", "destination": 0, "every": 100}
        summary = run(file, rounds=1e3, flow=[flow], acknowledgements=True, cap=None)
        found = [summary[key] for key in ("stations", "rounds", "injected", "acknowledgements")]
        self.assertEqual(found, [5, 1000, 20, True])
        self.assertEqual(run(rate=0.1 + 0.2, rounds=500)["rate"], "0.3")
        self.assertEqual(run(rate=Fraction(2, 7), rounds=500)["rate"], "2/7")

    def test_a_station_that_imports_the_package(self):
        source = (EXAMPLES / "tdma.py").read_text()
        source = source.replace("from channel ", "from capped_channel.station ")
        keys = {"algorithm": "tdma", "stations": 3, "rounds": 300}
        own = run(station_command=["python3", self.write("a b.py", source)], **keys)
        self.assertEqual(own, run(**keys))

    def test_an_adversary_that_imports_the_package(self):
        command = [sys.executable, self.write("jammer.py", JAMMER)]
        keys = {"algorithm": "aloha", "burst": 3, "rounds": 500, "jam_rate": "1/7"}
        summary = run(adversary_command=command, **keys)
        self.assertEqual([summary["injected"], summary["jammed"]], [3, 1])
        self.assertIn("saw ['jammed', 'silent'] 1/7", summary.log)

    def test_failures_are_exceptions_with_the_programs_message(self):
        eager = {"station_command": ["python3", EXAMPLES / "eager.py"], "algorithm": "eager"}
        for kind, message, keys in [
            (BadInput, "did you mean orchestra", {"algorithm": "orchestr"}),
            (BadInput, "--stations", {"station": 4}),
            (BadInput, "takes one value", {"stations": [4, 5]}),
            (Failed, r"^delay reached \d+, above n = 8$", {"claim": "delay <= n"}),
            (Failed, "but the cap is 3", eager),
            (Stopped, "the adversary ended", {"adversary_command": "false"}),
        ]:
            with self.subTest(message), self.assertRaisesRegex(kind, message) as caught:
                run(rounds=500, **keys)
            if kind is not BadInput:
                self.assertEqual(caught.exception.result, run(rounds=500, check=False, **keys))

    def test_a_notebook_gets_the_page(self):
        summary = run(rounds=500)
        self.assertIn("<svg", summary.page)
        self.assertIn(f'srcdoc="{html.escape(summary.page)}"', summary._repr_html_())
        self.assertIsNone(run(rounds=500, report=False)._repr_html_())

    def test_warnings_are_pythons_however_much_is_printed_after_them(self):
        chatty = "import sys; print('warning: not ours\\n' * 9999, end='no end', file=sys.stderr)"
        keys = {"algorithm": "tdma", "rounds": 5, "adversary_command": ["python3", "-c", chatty]}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with self.assertRaisesRegex(Stopped, "no end\nerror: .*the adversary ended"):
                run(**keys)
        self.assertEqual(len(caught), 1)
        self.assertIn("cycle", str(caught[0].message))

    def test_a_file_of_the_users_is_replaced_only_by_force(self):
        mine = self.write("mine.py", "print()")
        self.assertRaisesRegex(BadInput, "mine.py.*force", run, rounds=500, packets=mine)
        self.assertEqual(mine.read_text(), "print()")
        run(rounds=500, packets=mine, force=True)
        self.assertTrue(mine.read_text().startswith("id,source"))

    def test_a_run_that_never_starts_has_no_page_of_an_earlier_one(self):
        path = self.folder / "page.html"
        earlier = run(rounds=500, report=path)
        result = run(adversary_command="false", report=path, check=False)
        self.assertRaisesRegex(BadInput, "never started", lambda: result.page)
        self.assertEqual(path.read_text(), earlier.page)

    def test_a_forked_process_keeps_the_page_that_its_parent_has_dropped(self):
        context = multiprocessing.get_context("fork")
        for limit in (0, 1 << 30):
            ready, pages = context.Event(), context.Queue()
            with mock.patch("capped_channel._snapshot._MEMORY_BYTES", limit):
                child = context.Process(target=send_page, args=(short_run(1), ready, pages))
            child.start()
            ready.set()
            self.assertEqual(pages.get(timeout=60), short_run(1).page)
            child.join()

    def test_a_run_ends_with_the_python_that_started_it_and_leaves_no_file(self):
        station = ["python3", str(EXAMPLES / "tdma.py")]
        for keys in ({}, {"algorithm": "tdma", "stations": 3, "station_command": station}):
            self.assertEqual(self.assert_ends_with_its_pool("run", **keys), [])

    @unittest.skipIf(HAS_PANDAS, "pandas is installed")
    def test_tables_ask_for_pandas(self):
        for table in (sweep, lambda: run(rounds=500).packets):
            self.assertRaisesRegex(ImportError, "pip install pandas", table)


@unittest.skipUnless(HAS_PANDAS, "needs pandas")
class Tables(InAFolder):
    def test_packets_agree_with_the_summary(self):
        summary = run(rounds=500)
        self.assertEqual(len(summary.packets), summary["injected"])
        delays = summary.packets["delivered"] - summary.packets["injected"]
        self.assertEqual(delays.max(), summary["delay"]["max"])

    def assert_same(self, result, expected):
        self.assertEqual((result, result.page), (expected, expected.page))
        self.assertTrue(result.packets.equals(expected.packets))

    def test_a_result_survives_copying_whether_it_is_in_memory_or_on_disk(self):
        for limit in (0, 1 << 30):
            for duplicate in (copy.copy, copy.deepcopy, pickled):
                with mock.patch("capped_channel._snapshot._MEMORY_BYTES", limit):
                    self.assert_same(duplicate(short_run(1)), short_run(1))

    def test_results_and_failures_come_back_from_a_pool(self):
        with multiprocessing.Pool(2) as pool:
            results = pool.map(short_run, [1, 2])
            with self.assertRaises(Failed) as caught:
                pool.apply(run, kwds={"rounds": 500, "claim": "delay <= 1"})
        for seed, result in enumerate(results, 1):
            self.assert_same(result, short_run(seed))
        self.assertTrue(caught.exception.result.packets.equals(short_run(1).packets))

    def test_a_result_keeps_its_files_when_a_later_run_has_their_paths(self):
        paths = {"packets": self.folder / "packets.csv", "report": self.folder / "page.html"}
        for seed, result in [(seed, run(rounds=500, seed=seed, **paths)) for seed in (1, 2)]:
            self.assert_same(result, short_run(seed))

    def test_a_sweep_ends_with_the_python_that_started_it(self):
        self.assert_ends_with_its_pool("sweep", stations=[4, 5])

    def test_a_sweep_reuses_the_runs_of_a_station_only_if_it_resumes(self):
        starts = self.folder / "starts"
        station = ["sh", "-c", f'echo >>{starts}; exec python3 {EXAMPLES}/tdma.py "$@"', "sh"]
        keys = {"station_command": station, "name": "mine", "stations": 3, "rounds": 300}
        counts = []
        for resume in (False, True, False):
            starts.write_text("")
            sweep(out=self.folder / "out", resume=resume, timeout=60, **keys)
            counts.append(len(starts.read_text()))
        self.assertEqual(counts, [3, 0, 3])

    def test_a_sweep_replaces_a_users_results_only_by_force(self):
        mine = self.write("results.csv", "a,b")
        self.assertRaisesRegex(BadInput, "results.csv.*force", sweep, out=self.folder, rounds=500)
        self.assertEqual(mine.read_text(), "a,b")
        self.assertEqual(len(sweep(out=self.folder, rounds=500, force=True)), 1)

    def test_skipped_combinations_are_warnings(self):
        with self.assertWarnsRegex(UserWarning, "skipped"):
            self.assertEqual(len(sweep(cap=[2, 3], rounds=500)), 1)

    def test_runs_that_stopped_are_warned_of_and_are_in_no_mean(self):
        keys = {"algorithm": "tdma", "rate": 0.9, "rounds": 9000, "queue_limit": 30}
        with self.assertWarnsRegex(UserWarning, "2 runs stopped"):
            table = sweep(**keys, seed=[1, 2], means=True)
        self.assertEqual(list(table.stopped), [2])
        self.assertTrue(table.mean_delay.isna().all())

    def test_a_sweep_has_the_rows_of_single_runs(self):
        keys = {"rounds": 2000, "class_": None, "collision_detection": True}
        varied = {"algorithm": ["dispatch", "count-hop"], "rate": [0.1, "1/5"], "seed": range(1, 3)}
        table = sweep(**varied, **keys)
        last = run(algorithm="count-hop", rate=0.2, seed=2, **keys)
        self.assertEqual(len(table), 8)
        self.assertAlmostEqual(table["mean_delay"].iloc[-1], last["delay"]["mean"])
        self.assertEqual(len(sweep(**varied, **keys, means=True, warm_up=0.1)), 4)

    def test_a_sweep_of_a_file_keeps_its_folder(self):
        file = self.write("s.toml", "stations = [4, 5]")
        table = sweep(file, out=self.folder / "out", rounds=500)
        self.assertEqual(list(table["stations"]), [4, 5])
        self.assertTrue((self.folder / "out" / "results.csv").is_file())

    def test_a_sweep_fails_as_a_run_does(self):
        self.assertRaisesRegex(BadInput, "did you mean stations", sweep, station=[4, 5])
        with self.assertRaisesRegex(Failed, "refute") as caught:
            sweep(stations=[4, 5], rounds=500, claim=["delay <= 1", "hops <= 9"])
        self.assertEqual(len(caught.exception.result), 2)
