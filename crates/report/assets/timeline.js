// The timeline's controls. Whatever comes from the data is only ever set as text.
const byId = (id) => document.getElementById(id);
const svg = document.querySelector("#timeline > svg");
const LEAST_ROUNDS = 8;
const MARKS_OF_A_HOP = [Mark.Transmitting, Mark.Delivered, Mark.Adopted];

// Names the fields of the lists that src/run/timeline.rs writes.
const parts = windows.map(({ about, rounds, packets }) => {
  const part = { ...about, packets: new Map(), stages: [] };
  for (const [id, source, destination, injected, delivered, hops, adoptions, dropped] of packets) {
    part.packets.set(id, { id, source, destination, injected, delivered, hops, adoptions, dropped });
  }
  if (about.stage !== null) part.stages.push([about.span[0], about.stage]);
  part.rounds = rounds.map(([round, cells, id, control, ids, injected, queued, stage, impairments]) => {
    if (stage !== null) part.stages.push([round, stage]);
    const inject = ids.map((each) => part.packets.get(each)).filter(Boolean);
    return { round, cells, packet: part.packets.get(id), control, inject, injected, queued, impairments };
  });
  return part;
});

let part, view, followed, picture, drag;

// Shows `length` rounds from `from`, as far as the window has them.
function show(from, length) {
  const [first, end] = [part.span[0], part.span[1] + 1];
  length = Math.min(Math.max(length, LEAST_ROUNDS), end - first);
  from = clamp(from, first, end - length);
  view = [from, from + length];
  picture = new Picture(svg, part, view, followed);
}

const shown = () => view[1] - view[0];
const pan = (share) => show(view[0] + share * shown(), shown());

function zoom(factor, fixed = (view[0] + view[1]) / 2) {
  factor = Math.max(factor, LEAST_ROUNDS / shown());
  show(fixed - (fixed - view[0]) * factor, shown() * factor);
}

function choose(chosen) {
  part = chosen;
  for (const each of parts) each.button.setAttribute("aria-pressed", each === part);
  setFollowed(part.packets.get(part.follow));
  show(part.view[0], part.view[1] + 1 - part.view[0]);
}

function setFollowed(packet) {
  followed = packet;
  byId("follow").value = packet?.id ?? "";
  byId("journey").textContent = packet ? journey(packet) : "";
}

function named(station) {
  return station in setting.names ? `${station} (${setting.names[station]})` : `${station}`;
}

function journey({ id, source, destination, injected, delivered, hops, adoptions, dropped }) {
  const steps = [`injected at ${named(source)} for ${named(destination)} in round ${grouped(injected)}`];
  for (const [round, receiver] of adoptions) steps.push(`adopted by ${named(receiver)} in ${grouped(round)}`);
  const forgotten = hops - adoptions.length - (delivered === null ? 0 : 1);
  if (forgotten > 0) steps.push(`adopted ${grouped(forgotten)} more times, which are not drawn`);
  steps.push(
    dropped
      ? `${dropped[1]} in ${grouped(dropped[0])}`
      : delivered === null
      ? `still queued at the end, after ${grouped(setting.end - injected)} rounds`
      : `delivered in ${grouped(delivered)}, with delay ${grouped(delivered - injected)}`,
  );
  return `Packet ${id}: ${steps.join("; ")}.`;
}

function message(record) {
  const { packet, cells } = record;
  const sender = stationIn(record, Mark.Control, Mark.Transmitting);
  if (stationIn(record, Mark.Jammed) !== undefined) return "The round is jammed";
  if (sender === undefined) {
    const colliders = cells.reduce((sum, [, count, mark]) => sum + (mark === Mark.Collided ? count : 0), 0);
    return colliders ? `${colliders} stations collide` : "Silence";
  }
  if (!packet) return `${named(sender)} transmits no packet`;
  const adopter = stationIn(record, Mark.Adopted);
  let fate = adopter === undefined ? "nobody takes it" : `adopted by ${named(adopter)}`;
  if (packet.delivered === record.round) fate = `delivered, with delay ${grouped(record.round - packet.injected)}`;
  return `${named(sender)} transmits packet ${packet.id} (${packet.source} → ${packet.destination}): ${fate}`;
}

function describe({ round, station, record }) {
  const stage = part.stages.findLast(([first]) => first <= round);
  const run = record?.cells.find(([first, count]) => first <= station && station < first + count);
  const lines = [
    `Round ${grouped(round)}${stage ? `, ${stage[1]}` : ""}`,
    `Station ${named(station)}: ${run ? setting.marks[run[2]].name : "off"}`,
    record?.cells.length ? message(record) : "Every station is off",
  ];
  if (record?.control) lines.push(`Control words: ${record.control}`);
  if (record?.injected) {
    const listed = record.inject.slice(0, 4).map(({ id, source, destination }) => `packet ${id} (${source} → ${destination})`);
    const more = record.injected - listed.length;
    lines.push(`Injected: ${listed.join(", ")}${more ? ` and ${grouped(more)} more` : ""}`);
  }
  if (record?.impairments) lines.push(`The channel: ${record.impairments}`);
  if (record) lines.push(`Packets queued: ${grouped(record.queued)}`);
  return lines.join("\n");
}

function place(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}

function cellAt(event) {
  const { x, y } = place(event);
  const [round, station] = [Math.floor(picture.roundAt(x)), picture.stationAt(y)];
  if (x < picture.left || x >= RIGHT || station === undefined) return undefined;
  return { round, station, record: picture.rounds.find((each) => each.round === round) };
}

function hover(event) {
  const [cell, tip] = [event && cellAt(event), byId("tip")];
  picture.pointAt(cell?.round);
  tip.hidden = !cell;
  if (!cell) return;
  tip.textContent = describe(cell);
  tip.style.left = "0";
  const beside = (at, size, room) => `${Math.max(0, at + size + 32 > room ? at - size - 14 : at + 14)}px`;
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
  tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
}

// Follows the packet injected in a cell, or else the one heard in its round. Where a station both
// got a packet and took part in the transmission, a second click gives the other.
function pick({ station, record }) {
  const injected = record?.inject.find((packet) => packet.source === station);
  const involved = record && MARKS_OF_A_HOP.some((mark) => stationIn(record, mark) === station);
  const choices = involved ? [record.packet, injected] : [injected ?? record?.packet];
  setFollowed(choices.find((packet) => packet && packet !== followed));
  pan(0);
}

svg.addEventListener("wheel", (event) => {
  if (!cellAt(event)) return;
  event.preventDefault();
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((unit * event.deltaX) / FULL);
  else zoom(Math.exp((unit * event.deltaY) / 400), picture.roundAt(place(event).x));
  hover(event);
}, { passive: false });

svg.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  drag = { x: place(event).x, from: view[0], moved: false };
  svg.setPointerCapture(event.pointerId);
});

svg.addEventListener("pointermove", (event) => {
  const distance = drag ? place(event).x - drag.x : 0;
  if (Math.abs(distance) > 3) drag.moved = true;
  if (drag?.moved) show(drag.from - distance / picture.width, shown());
  hover(drag?.moved ? undefined : event);
});

svg.addEventListener("pointerup", (event) => {
  const cell = cellAt(event);
  if (drag && !drag.moved && cell) pick(cell);
  drag = undefined;
});

svg.addEventListener("pointercancel", () => (drag = undefined));
svg.addEventListener("pointerleave", () => hover());

const actions = [
  ["earlier", "ArrowLeft", () => pan(-0.5)],
  ["later", "ArrowRight", () => pan(0.5)],
  ["zoom-in", "+", () => zoom(0.5)],
  ["zoom-out", "-", () => zoom(2)],
  ["whole", "0", () => show(0, Infinity)],
];
for (const [id, key, act] of actions) {
  byId(id).addEventListener("click", act);
  svg.addEventListener("keydown", (event) => event.key === key && !event.ctrlKey && act());
}

byId("follow").addEventListener("change", ({ target }) => {
  const typed = target.value.replace(/[#,\s]/g, "");
  const id = typed ? Number(typed) : undefined;
  const home = [part, ...parts].find((each) => each.packets.has(id));
  if (home && home !== part) choose(home);
  setFollowed(home?.packets.get(id));
  if (!home) {
    if (typed) byId("journey").textContent = `Packet ${typed} is not in the rounds that this page keeps.`;
    return pan(0);
  }
  const from = Math.max(followed.injected, part.span[0]) - 5;
  show(from, Math.max(40, (followed.delivered ?? followed.dropped?.[0] ?? setting.end) + 6 - from));
});

for (const each of parts) {
  each.button = byId("windows").appendChild(document.createElement("button"));
  each.button.textContent = each.title;
  each.button.title = `Rounds ${each.span.map(grouped).join(" to ")}`;
  each.button.addEventListener("click", () => choose(each));
}
choose(parts[0]);
