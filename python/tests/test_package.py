"""The installed package. `.ci/python` runs these with pandas, and without."""

import gc
import html
import sys
import unittest
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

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


class InAFolder(unittest.TestCase):
    def setUp(self):
        folder = TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name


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

    def test_a_notebook_gets_the_page_whose_file_goes_with_the_run(self):
        summary = run(rounds=500)
        self.assertIn("<svg", summary.page)
        self.assertIn(f'srcdoc="{html.escape(summary.page)}"', summary._repr_html_())
        folder = summary._page.parent
        del summary
        gc.collect()
        self.assertFalse(folder.exists())
        self.assertIsNone(run(rounds=500, report=False)._repr_html_())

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
