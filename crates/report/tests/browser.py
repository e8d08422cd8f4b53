"""The pages in headless Chromium, used with a mouse and keys. .ci/browser runs this."""

import json
import re
import unittest
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from chromium import HOSTILE, BrowserTest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

CONFIGS = Path(__file__).resolve().parents[3] / "configs"
RELAYS = "--algorithm k-cycle --stations 9 --rate 0.15 --rounds 9000"
COUNT_HOP = "--algorithm count-hop --stations 4 --rate 0.3 --rounds 300"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def queues_after(rounds, last):
    """Each station's queue size after round `last`, from a trace's rounds."""
    holders = {}
    for line in (line for line in rounds if line["round"] <= last):
        if line["outcome"] == "delivered":
            del holders[line["packet"]]
        elif line["outcome"] == "adopted":
            holders[line["packet"]] = line["adopter"]
        holders.update((packet, source) for packet, source, _ in line.get("inject", []))
        for packet, _ in line.get("drop", []):
            del holders[packet]
    return Counter(holders.values())


def drawn(svg):
    """What a picture shows: each element's tag and text, and then its attributes."""
    root = ElementTree.fromstring(svg)
    yield "size", "", {"viewBox": root.get("viewBox")}
    for element in list(root.iter())[1:]:
        # The script also has a cursor, names what it must find again, and leaves empty paths in.
        if element.get("class") == "overlay":
            continue
        attributes = {k: v for k, v in element.attrib.items() if k not in ("id", "class")}
        if not element.tag.endswith("path") or attributes.get("d"):
            yield element.tag, element.text, attributes


class Pages(BrowserTest):
    def open(self, command, status=0):
        self.run_program(f"{command} page.html", status)
        self.browser.get((self.folder / "page.html").as_uri())

    def simulate(self, flags, status=0):
        """Opens a run's page, and returns its trace's rounds."""
        self.open(f"channel-lab sim {flags} --trace trace --report", status)
        lines = (self.folder / "trace").read_text().splitlines()
        return [json.loads(line) for line in lines[1:-1]]

    def assert_same_picture(self, one, other):
        """Coordinates have one decimal, which Rust and JavaScript may round differently."""
        for mine, theirs in zip(drawn(one), drawn(other), strict=True):
            self.assertEqual(mine[:2], theirs[:2])
            self.assertEqual(mine[2].keys(), theirs[2].keys())
            for name, value in mine[2].items():
                expected = theirs[2][name]
                if value.startswith("#"):
                    self.assertEqual(value, expected)
                self.assertEqual(NUMBER.split(value), NUMBER.split(expected))
                for a, b in zip(NUMBER.findall(value), NUMBER.findall(expected), strict=True):
                    self.assertAlmostEqual(float(a), float(b), delta=0.11, msg=(mine[:2], name))

    def test_the_script_draws_what_the_still_pictures_show(self):
        names = "a-rather-long-name-of-a-sensor,gate"
        rows = "".join(f"{round_},{names}\n{round_},gate,b\n" for round_ in range(0, 200, 10))
        (self.folder / "named.csv").write_text("round,source,destination\n" + rows)
        impaired = "--algorithm beacon --stations 5 --rate 0.5 --loss 0.2 --jam-rate 0.05"
        faults = "--fault 'kind=outage station=1 at=9 for=30' --fault 'kind=reboot station=2 at=50'"
        for flags in [
            RELAYS,
            COUNT_HOP,
            "--algorithm round-robin --stations 4 --rounds 300",
            "--replay named.csv",
            "--pattern starve --rounds 900",
            "--algorithm aloha --stations 200 --rate 1 --burst 90 --rounds 300",
            f"{impaired} {faults} --rounds 500",
            f"--algorithm tdma --flow 'source=2 destination=1 start=20' {faults} --rounds 200",
        ]:
            self.simulate(f"{flags} --report-from 30 --report-to 170")
            self.run_program("channel-lab report trace --svg stills --from 30 --to 170")
            titles = {
                "start": "The start",
                "worst": "The worst packet",
                "chosen": "The chosen rounds",
            }
            for name, title in titles.items():
                with self.subTest(flags=flags, window=name):
                    self.press(title)
                    script = "return new XMLSerializer().serializeToString(arguments[0])"
                    live = self.browser.execute_script(script, self.find("#timeline > svg"))
                    still = (self.folder / f"stills/timeline-{name}.svg").read_text()
                    self.assert_same_picture(live, still)

    def test_the_panel_tells_of_the_round_under_the_pointer(self):
        rounds = self.simulate("--rounds 3000")
        self.assertTrue(self.find("#verdict").text.startswith("OK"))
        place = self.find("#panel").rect
        for line in rounds[70:75]:
            story = self.point(line["round"], line["transmit"][0])
            self.assertIn(f"Round {line['round']} conductor {line['transmit'][0]}, season", story)
            self.assertIn(f"Control words: {str(line['control'])[1:-1]}", story)
            self.assertIn(f"packet {line['packet']} " if "packet" in line else "no packet", story)
            for _, sentence in line["explain"]:
                self.assertIn(sentence, story)
            self.assertEqual(self.find("#cap").text, f"{len(line['on'])} on, of a cap of 3")
            self.assertEqual(self.find("#panel").rect, place)
        picture = self.find("#timeline > svg").rect
        self.assertGreaterEqual(place["y"], picture["y"] + picture["height"])
        self.assertEqual(self.cursor(), 0)

    def test_the_panel_has_each_stations_queue(self):
        lossy = "--algorithm k-cycle --stations 6 --rate 0.5 --burst 50 --rounds 9000 --loss 0.1"
        for flags in [RELAYS, f"{lossy} --queue-capacity 7"]:
            rounds = self.simulate(f"{flags} --report-from 5000")
            self.assertTrue(any("adopter" in line for line in rounds))
            for title in ["The start", "The chosen rounds", "The worst packet"]:
                self.press(title)
                for _ in range(4):
                    self.keys("d")
                    sizes = [int(text) for text in self.texts("#queues .size")]
                    expected = queues_after(rounds, self.cursor())
                    self.assertEqual(+Counter(dict(enumerate(sizes))), expected)
                self.assertGreater(sum(sizes), 0)

    def test_buttons_and_keys_move_the_cursor(self):
        rounds = self.simulate(COUNT_HOP)
        deliveries = [line["round"] for line in rounds if line["outcome"] == "delivered"]
        stages = [line for line in rounds if "stage" in line]
        for forwards, back, key, expected in [
            ("Step ›", "‹ Back", None, [1, 2, 3]),
            ("Delivery »", "« Delivery", "d", deliveries[:30]),
            ("Stage »", "« Stage", "s", [line["round"] for line in stages if line["round"]][:5]),
        ]:
            self.press("The start")
            self.press(forwards)
            self.assertEqual(self.cursor(), expected[0])
            self.keys((key or Keys.RIGHT) * (len(expected) - 1))
            self.assertEqual(self.cursor(), expected[-1])
            self.assertNotEqual(self.find("#cursor").get_attribute("d"), "", "it is out of view")
            self.press(back)
            self.assertEqual(self.cursor(), expected[-2])
            self.keys(key or Keys.LEFT, shift=bool(key))
            self.assertEqual(self.cursor(), expected[-3])
        stage = next(line["stage"] for line in stages if line["round"] == self.cursor())
        self.assertRegex(stage, r"phase \d+, receiver \d+, ")
        self.assertEqual(self.find("#stage").text, stage)
        self.assertLessEqual(set(stage.split(", ")[:2]), set(self.texts("#timeline text")))
        self.find("#position").send_keys(Keys.END)
        self.assertEqual(self.find("#round").text, "Round 299")
        self.assertFalse(self.find("#step").is_enabled())

    def test_play_and_pause(self):
        self.simulate("--rounds 3000")
        Select(self.find("#speed")).select_by_value("20")
        self.press("Play")
        self.wait_until(lambda: self.cursor() > 3)
        self.keys(Keys.SPACE)
        self.assertEqual(self.find("#play").text, "Play")
        paused = self.cursor()
        self.browser.execute_async_script("setTimeout(arguments[0], 200)")
        self.assertEqual(self.cursor(), paused)
        self.keys(Keys.SPACE)
        self.wait_until(lambda: self.cursor() > paused)

    def test_playing_leaves_time_to_read(self):
        rounds = self.simulate(COUNT_HOP)
        # Each timer is noted and ends at once.
        self.browser.execute_script("""
            window.stays = [];
            const start = setTimeout;
            window.setTimeout = (act, time) => stays.push(time) && start(act);
        """)
        self.press("Play")
        self.wait_until(lambda: self.cursor() > 9)
        stays = self.browser.execute_script("return stays")
        for line in rounds[2:8]:
            words = sum(len(sentence.split()) for _, sentence in line.get("explain", []))
            self.assertEqual(stays[line["round"]], 600 + 180 * words)
        self.assertGreater(max(stays), 5000)

    def test_zoom_and_pan(self):
        self.simulate("--rounds 3000")
        self.assertEqual(self.ticks(), [0, 20, 40, 60, 80])
        self.point(60, 3)
        origin = ScrollOrigin.from_viewport(*self.place(60, 3))
        wheel = ActionChains(self.browser).key_down(Keys.CONTROL)
        wheel.scroll_from_origin(origin, 0, -400).key_up(Keys.CONTROL).perform()
        self.wait_until(lambda: 55 in self.ticks())
        self.assertIn("Round 60 ", self.find("#story").text)

        before, width = self.ticks(), self.place(70, 3)[0] - self.place(60, 3)[0]
        drag = ActionChains(self.browser).click_and_hold().move_by_offset(-width, 0)
        drag.release().perform()
        self.assertEqual(self.ticks(), [tick + 10 for tick in before])
        self.assertEqual(self.cursor(), 0)

        self.press("Show all")
        self.assertEqual(self.ticks(), [0, 500, 1000, 1500])
        self.click_cell(1000, 3)
        self.keys("+")
        self.assertEqual(self.ticks(), [600, 800, 1000, 1200, 1400])

    def test_a_packet_is_followed_from_its_injection_through_its_relays(self):
        rounds = self.simulate(RELAYS)
        first = next(line for line in rounds if line["outcome"] == "adopted")
        packet = first["packet"]
        self.click_cell(first["round"], first["adopter"])
        self.assertEqual((self.cursor(), self.find("#journey").text), (first["round"], ""))
        self.click_cell(first["round"], first["adopter"])
        born = next(it for it in rounds if any(new[0] == packet for new in it.get("inject", [])))
        self.assertEqual(self.cursor(), born["round"])
        *relays, last = [it for it in rounds if it.get("packet") == packet]
        journey = self.find("#journey").text
        self.assertIn(f"Packet {packet}: injected", journey)
        for line in relays:
            self.assertIn(f"adopted by {line['adopter']} in {line['round']};", journey)
        self.assertIn(f"delivered in {last['round']},", journey)
        self.assertGreater(self.find("#way").size["height"], 20)
        self.point(first["round"], 0)
        self.assertIn(f"waits at {first['adopter']}:", self.find("#whereabouts").text)
        self.assertEqual(self.texts(".queue:has(.followed) .name"), [str(first["adopter"])])

    def test_the_worst_packet_and_a_typed_one(self):
        self.simulate(f"{RELAYS} --report-from 5000")
        self.assertEqual(self.ticks()[0], 5000)
        self.find("#follow").send_keys("7", Keys.ENTER)
        self.assertIn("Packet 7: injected", self.find("#journey").text)
        self.assertLess(self.ticks()[0], 100)
        self.find("#follow").send_keys("777777", Keys.ENTER)
        self.assertIn("is not in the rounds", self.find("#journey").text)
        self.press("The worst packet")
        self.assertIn(f"with delay {self.texts('dd b')[2]}.", self.find("#journey").text)
        self.assertIn(f"in round {self.cursor():,};", self.find("#journey").text)
        self.assertIn("is injected at", self.find("#whereabouts").text)

    def test_a_broadcast_ends_at_its_sender(self):
        rounds = self.simulate("--algorithm round-robin --stations 4 --rounds 300")
        line = next(line for line in rounds if line["outcome"] == "delivered")
        story = self.point(line["round"], 0)
        self.assertIn(f"{line['transmit'][0]} transmits packet {line['packet']} ", story)
        self.assertIn("delivered, with delay", story)
        self.find("#facts button").send_keys(Keys.ENTER)
        self.assertLess(self.find("#way").size["height"], 20)

    def test_a_range_without_sentences_says_how_to_get_them(self):
        self.open("channel-lab sim --pattern starve --rounds 110000 --report")
        self.assertNotIn("--report-from", self.find("#sentences").text)
        self.press("The worst packet")
        self.assertIn("--report-from", self.find("#sentences").text)

    def test_a_runs_page_on_a_phone(self):
        self.use_a_phone()
        (self.folder / "named.csv").write_text("time,source,destination\n0,a-long-name,b\n1,b,c\n")
        for flags in [
            f"{CONFIGS}/count-hop.toml --rounds 9000",
            f"{CONFIGS}/sensors.toml",
            "--algorithm k-cycle --stations 200 --loss 0.1 --rounds 3000",
            "--replay named.csv",
            "--rounds 3000",
        ]:
            with self.subTest(flags=flags):
                self.open(f"channel-lab sim {flags} --report")
                self.assertLess(self.find("#timeline").rect["y"], 600)
                self.find("summary").click()
                self.assertEqual(self.faults_on_a_phone(), [])
                self.press("The worst packet")
                self.assertEqual(self.faults_on_a_phone(), [])
        self.press("The start")
        self.click_cell(9, 2)
        self.assertEqual(self.cursor(), 9)

    def test_a_sweep_on_a_phone(self):
        self.use_a_phone()
        self.run_program(
            f"channel-lab sweep {CONFIGS}/sweeps/delay-by-rate.toml --rounds 600 --out s"
        )
        self.open("channel-lab report s --out")
        self.assertEqual(self.faults_on_a_phone(), [])
        # The check does catch the charts for wide screens.
        self.browser.execute_script(
            "document.querySelectorAll('.for-phones').forEach((it) => it.remove())"
        )
        self.assertIn("tiny: orchestra", self.faults_on_a_phone())

    def test_a_comparison_on_a_phone_names_what_its_chart_leaves_out(self):
        self.use_a_phone()
        flags = "--algorithm tdma,tsch-minimal --rounds 10min --seeds 2"
        self.open(f"channel-lab compare {CONFIGS}/sensors.toml {flags} --report")
        self.assertEqual(self.faults_on_a_phone(), [])
        left_out = "not drawn: tsch-minimal, which delivered less than 99% in some seed"
        self.assertIn(left_out, self.save("lifetime-by-delay"))
        self.assertIn(left_out, " ".join(self.texts(".for-phones text")))

    def test_figures_are_saved(self):
        self.simulate("--rounds 3000")
        self.assertIn("bound 2n³+β = 1,025", self.save("queue"))
        self.assertIn("station", self.save("timeline"))

    def test_collisions(self):
        rounds = self.simulate("--algorithm aloha --stations 6 --rate 0.5 --burst 9 --rounds 500")
        line = next(line for line in rounds if line["outcome"] == "collision")
        story = self.point(line["round"], line["transmit"][0])
        self.assertIn(f"{len(line['transmit'])} stations collide", story)

    def test_an_imperfect_channel(self):
        rounds = self.simulate(
            "--algorithm beacon --stations 5 --rate 0.5 --rounds 500 --loss 0.2 --jam-rate 0.05 "
            "--queue-capacity 2 --fault 'kind=reboot station=2 at=40 for=9'"
        )
        line = next(line for line in rounds if "missed" in line)
        story = self.point(line["round"], line["missed"][0])
        self.assertIn(f"The channel: missed by {line['missed'][0]}", story)
        line = next(line for line in rounds if line["outcome"] == "jammed")
        self.assertIn("The round is jammed", self.point(line["round"], line["on"][0]))
        self.assertIn("reboot of 2", self.point(40, 2))
        line = next(line for line in rounds if line["round"] == 40)
        self.find("#follow").clear()
        self.find("#follow").send_keys(str(line["drop"][0][0]), Keys.ENTER)
        self.assertIn("lost in a reboot in 40", self.find("#journey").text)

    def test_the_most_stations(self):
        rounds = self.simulate("--algorithm k-cycle --stations 4096 --rounds 3000 --report-to 19")
        self.assertIn("Round 5", self.point(5, rounds[5]["on"][0]))
        self.assertEqual(len(self.texts(".queue")), 64)
        for label in ["The start", "Show all", "The worst packet", "Show all"]:
            self.press(label)

    def test_a_stopped_run_and_an_empty_one(self):
        self.simulate("--queue-limit 90", 3)
        self.assertIn("more than 90 packets", self.find("#verdict").text)
        (self.folder / "head").write_text((self.folder / "trace").read_text().splitlines()[0])
        self.open("channel-lab report head --out")
        self.assertIn("No round was played", self.find("body").text)

    def test_a_cluster_writes_the_simulators_page(self):
        self.run_program(f"channel-lab sim {RELAYS} --report sim.html")
        self.open(f"channel-hub --spawn {RELAYS} --report")
        pages = [(self.folder / name).read_bytes() for name in ["sim.html", "page.html"]]
        self.assertTrue(pages[0] == pages[1])

    def test_names_in_a_run_stay_text(self):
        rows = "".join(f"{it},{HOSTILE},b\n{it},b,c\n" for it in range(0, 200, 10))
        (self.folder / "<b>.csv").write_text("round,source,destination\n" + rows)
        self.simulate("--replay <b>.csv")
        *lines, _summary = (self.folder / "trace").read_text().splitlines()
        head, *rounds = map(json.loads, lines)
        head["scenario"]["algorithm"] = HOSTILE
        for line in rounds:
            line.pop("stage", None)
            line["explain"] = [[0, f"I say {HOSTILE}"]]
        rounds[0]["stage"] = HOSTILE + "\x01"
        (self.folder / "edited").write_text("\n".join(map(json.dumps, [head, *rounds])))
        self.open("channel-lab report edited --out")
        self.assertIn(HOSTILE, self.find("h1").text)
        self.assertIn("Traffic <b>.csv", self.find("#setting").text)
        story = self.point(20, 0)
        self.assertIn(f"Round 20 {HOSTILE}", story)
        self.assertIn(f"I say {HOSTILE}", story)
        self.assertIn(f"({HOSTILE})", "".join(self.texts(".queue .name")))
        self.assertEqual(self.texts("img, #setting b ~ b"), [])
        self.assertTrue(any("</script>" in text for text in self.save("rounds")))
        self.assertTrue(any("&lt;" in text for text in self.save("timeline")))

    def test_names_in_a_sweep_stay_text(self):
        about = {
            "format": 1,
            "name": HOSTILE,
            "x": "rate",
            "y": "mean_delay",
            "varied": [],
        }
        (self.folder / "sweep.json").write_text(json.dumps(about))
        rows = f"algorithm,rate,mean_delay\n{HOSTILE},0.1,5\n{HOSTILE},0.2,7\n"
        (self.folder / "means.csv").write_text(rows)
        self.open("channel-lab report . --out")
        self.assertEqual(self.find("h1").text, HOSTILE)
        self.assertEqual(self.texts("img"), [])
        self.assertIn(HOSTILE[:39] + "…", self.save("mean_delay-by-rate"))


if __name__ == "__main__":
    unittest.main(verbosity=2)
