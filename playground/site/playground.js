// The playground's page. The address is its only state: each control changes the address, and the
// page shows the run that the address describes. The simulator checks every value.
"use strict";

// The simulator, in a worker. A new call takes the place of one that is still running.
class Simulator {
  static MOST_SECONDS = 20;
  source = URL.createObjectURL(new Blob([`(${simulatorWorker})()`], { type: "text/javascript" }));

  // Resolves to the function's answer, or to an `error`.
  call(name, argument) {
    if (this.timer) this.stop();
    this.worker ??= new Worker(this.source);
    this.worker.postMessage([name, JSON.stringify(argument)]);
    return new Promise((resolve) => {
      const fail = (error) => {
        this.stop();
        resolve({ error });
      };
      const tooLong = `this run took over ${Simulator.MOST_SECONDS} seconds; try fewer rounds or stations`;
      this.timer = setTimeout(fail, 1000 * Simulator.MOST_SECONDS, tooLong);
      this.worker.onerror = () => fail("this browser cannot start the simulator");
      this.worker.onmessage = ({ data }) => {
        if (data.crash) return fail(`the simulator stopped, perhaps for lack of memory (${data.crash})`);
        clearTimeout(this.timer);
        this.timer = undefined;
        resolve(data);
      };
    });
  }

  stop() {
    clearTimeout(this.timer);
    this.worker.terminate();
    this.worker = this.timer = undefined;
  }
}

const simulator = new Simulator();
const timeline = new Timeline({ magnification: 1.25, cellWidth: 24 });
const fields = byId("settings").elements;
// The settings that belong to one algorithm, or to one kind of traffic, and go when that is changed.
const DEPENDENTS = {
  algorithm: ["cap", "parameter"],
  pattern: ["hand", "source", "destination", "dwell"],
  hand: ["pattern", "source", "destination", "dwell", "arrivals", "on", "off"],
};
// The run that is shown, and the station at which the visitor injects.
let run;
let source = 1;

const currentAddress = () => new URLSearchParams(location.hash.slice(1) || PRESETS[0].address);
const packetsOf = (address) => (address.get("hand") ?? "").split(",").filter(Boolean);
const isOther = (name) => name !== "hand" && !fields.namedItem(name);

// The address as text, with fractions and lists left readable.
const written = (address) => `#${address}`.replaceAll("%2F", "/").replaceAll("%2C", ",");

function change(edit) {
  const address = currentAddress();
  edit(address);
  // An empty address would stand for the first preset.
  if (!`${address}`) address.set("pattern", "uniform");
  location.hash = written(address);
}

// The preset that `address` is, apart from the packets that the visitor has injected.
function presetOf(address) {
  const settings = (all) => [...all].map(([name, value]) => (name === "hand" ? name : `${name}=${value}`)).sort().join();
  return PRESETS.find((preset) => settings(new URLSearchParams(preset.address)) === settings(address));
}

function showSettings(address, summary = {}) {
  for (const field of fields) {
    const usual = summary[field.name] ?? (field.name === "loss" ? 0 : "");
    if (field.matches("select")) field.value = usual || (address.get(field.name) ?? field.value);
    else Object.assign(field, { value: address.get(field.name) ?? "", placeholder: usual });
  }
  if (address.has("hand")) fields.pattern.value = "hand";

  const others = [...address].filter(([name]) => isOther(name)).map((pair) => pair.join("="));
  byId("others").hidden = !others.length;
  byId("others").firstElementChild.textContent = others.join(", ").slice(0, 300);

  const preset = presetOf(address);
  for (const each of PRESETS) each.link.setAttribute("aria-current", each === preset);
  const [story, button] = byId("preset-story").children;
  byId("preset-story").hidden = !preset;
  story.textContent = preset?.story ?? "";
  button.hidden = !preset?.evidence;
  button.textContent = preset?.evidence?.[0] ?? "";
  button.onclick = () => document.querySelector(preset.evidence[1]).scrollIntoView({ behavior: "smooth", block: "center" });
}

// Shows the simulator's `answer` for `address`, and returns the timeline's data if there is any.
function showAnswer(address, answer) {
  timeline.pause();
  run = answer.error ? undefined : answer;
  const summary = run && JSON.parse(run.summary);
  showSettings(address, summary);
  byId("error").hidden = !answer.error;
  byId("error").textContent = answer.error ? `This cannot run: ${answer.error}` : "";
  byId("run").hidden = !run;
  byId("hand").hidden = !address.has("hand");
  byId("injecting").hidden = !run?.timeline;
  byId("clear").disabled = !packetsOf(address).length;
  if (!run) return undefined;
  byId("heading").textContent = run.heading;
  byId("command").textContent = run.command ?? "# Inject a packet, and the command appears here.";
  byId("summary").textContent = run.summary;
  // The report's own HTML, in which the simulator has escaped all text.
  byId("results").innerHTML = run.verdict + run.results;
  // Why a run has stopped early is told above its timeline.
  byId("stop").replaceChildren(summary.failure ? byId("results").querySelector("#verdict") : "");
  byId("timeline").hidden = !run.timeline;
  return JSON.parse(run.timeline);
}

async function simulate(address) {
  document.body.setAttribute("aria-busy", true);
  const answer = await simulator.call("run", [...address]);
  document.body.setAttribute("aria-busy", false);
  return answer;
}

async function showAddress() {
  const address = currentAddress();
  const data = showAnswer(address, await simulate(address));
  if (!data) return;
  timeline.load(data, presetOf(address)?.range);
  if (packetsOf(address).length) timeline.follow(0);
}

// Shows what the visitor may inject in the cursor's round.
function showHand() {
  if (!run?.allowances) return;
  const { cursor, setting: { stations } } = timeline;
  const allowance = run.allowances[cursor] ?? 0;
  source = Math.min(source, stations - 1);
  if (byId("sources").children.length !== stations) {
    for (const id of ["sources", "destinations"]) {
      byId(id).replaceChildren(...Array.from({ length: stations }, (_, station) => element("button", "", `${station}`)));
    }
  }
  for (let station = 0; station < stations; station++) {
    byId("sources").children[station].setAttribute("aria-pressed", station === source);
    byId("destinations").children[station].disabled = station === source || allowance === 0;
  }
  const state = allowance ? `allows ${counted(allowance, "more packet")}` : "is empty; it fills by ρ in each round";
  byId("bucket").textContent = `in round ${grouped(cursor)}. The bucket ${state}.`;
  byId("bucket").className = "";
}

// Injects a packet in the cursor's round and follows it, unless the simulator refuses that traffic.
async function inject(destination) {
  timeline.pause();
  const { cursor } = timeline;
  const address = currentAddress();
  const packets = packetsOf(address);
  // Packets are numbered in order of injection.
  const id = packets.filter((packet) => parseInt(packet, 10) <= cursor).length;
  packets.splice(id, 0, `${cursor}-${source}-${destination}`);
  address.set("hand", packets.join());
  const answer = await simulate(address);
  if (answer.error) {
    byId("bucket").textContent = `Not injected: ${answer.error}`;
    byId("bucket").className = "refused";
    return;
  }
  history.pushState(null, "", written(address));
  timeline.reload(showAnswer(address, answer), id);
  byId("play").focus();
}

function addChoices(select, groups, choices) {
  for (const [label, belongs] of groups) {
    const options = choices.filter(belongs).map(({ name }) => new Option(name));
    select.append(Object.assign(element("optgroup", "", ...options), { label }));
  }
}

function onStation(id, act) {
  byId(id).addEventListener("click", ({ target }) => target.matches("button") && act(Number(target.textContent)));
}

function chooseSource(station) {
  source = station;
  showHand();
}

onStation("sources", chooseSource);
onStation("destinations", inject);
timeline.addEventListener("station", ({ detail }) => chooseSource(detail));
timeline.addEventListener("cursor", showHand);
byId("clear").addEventListener("click", () => change((address) => address.set("hand", "")));
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("command"));
  navigator.clipboard?.writeText(byId("command").textContent);
});
byId("others").lastElementChild.addEventListener("click", () => change((address) => {
  for (const name of [...address.keys()].filter(isOther)) address.delete(name);
}));
byId("settings").addEventListener("submit", (event) => event.preventDefault());
byId("settings").addEventListener("change", ({ target }) => change((address) => {
  const isHand = target === fields.pattern && target.value === "hand";
  for (const name of DEPENDENTS[isHand ? "hand" : target.name] ?? []) address.delete(name);
  if (isHand) {
    address.delete("rounds");
    address.set("hand", "");
  } else if (target.value.trim()) {
    address.set(target.name, target.value.trim());
  } else {
    address.delete(target.name);
  }
}));
for (const preset of PRESETS) {
  preset.link = byId("presets").appendChild(element("a", "", preset.title));
  preset.link.href = `#${preset.address}`;
}

simulator.call("choices").then((choices) => {
  if (choices.error) return showAnswer(currentAddress(), choices);
  const origins = [["The paper's", "paper"], ["Ours", "ours"], ["Baselines", "baseline"]];
  addChoices(fields.algorithm, origins.map(([label, origin]) => [label, (each) => each.origin === origin]), choices.algorithms);
  const kinds = [["Patterns", (each) => !each.watches], ["Adversaries that watch the channel", (each) => each.watches]];
  addChoices(fields.pattern, kinds, choices.patterns);
  addEventListener("hashchange", showAddress);
  return showAddress();
});
