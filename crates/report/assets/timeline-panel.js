// The panel that tells of one round. Whatever comes from the data is only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

class Panel {
  // With more stations, only the longest queues are listed.
  static MOST_QUEUES = 64;
  // The most packets drawn in a queue, if stations are few and if they are many.
  static MOST_BOXES = [9, 2];
  static FEW_STATIONS = 9;
  // The largest cap that is drawn as lamps.
  static MOST_LAMPS = 12;

  constructor(setting) {
    this.setting = setting;
  }

  named(station) {
    const { names } = this.setting;
    return station in names ? `${station} (${names[station]})` : `${station}`;
  }

  show(excerpt, round, followed) {
    const record = excerpt.byRound.get(round);
    byId("round").textContent = `Round ${grouped(round)}`;
    byId("stage").textContent = excerpt.stagesOf(round).join(", ");
    byId("whereabouts").textContent = followed ? this.whereabouts(followed, round) : "";
    byId("whereabouts").classList.toggle("arrived", round >= (followed?.delivered ?? Infinity));
    byId("sentences").replaceChildren(...this.sentences(excerpt, round));
    byId("facts").replaceChildren(...this.facts(record).map((fact) => element("li", "", ...fact)));
    this.showCap(record ? stationsWith(record, (mark) => mark !== Mark.Rebooting) : 0);
    this.showQueues(excerpt, round, followed);
  }

  // What the stations say of the round, or else the last that they said.
  sentences(excerpt, round) {
    const record = excerpt.lastExplained(round);
    if (!record) {
      const hint = "To read why, choose these rounds with --report-from, or draw the page from a --trace.";
      return excerpt.lacks_sentences ? [element("li", "earlier", hint)] : [];
    }
    const isEarlier = record.round < round;
    const lead = isEarlier ? `In round ${grouped(record.round)}: ` : "";
    const items = record.sentences.map(({ speaker, text }) => {
      const badge = element("span", "speaker", `${speaker}`);
      badge.title = `Station ${this.named(speaker)} says this`;
      return element("li", isEarlier ? "earlier" : "", badge, element("span", "", lead + text));
    });
    const more = record.explained - record.sentences.length;
    return more > 0 ? [...items, element("li", "earlier", `and ${grouped(more)} more`)] : items;
  }

  // What the hub saw, as lines of text and buttons.
  facts(record) {
    const lines = [record?.cells.length ? this.message(record) : ["Every station is off"]];
    if (record?.control) lines[0].push(`. Control words: ${record.control}`);
    if (record?.injected) {
      const listed = record.inject.slice(0, 4);
      const more = record.injected - listed.length;
      const links = listed.flatMap((packet) => [", ", this.link(packet)]).slice(1);
      // No station can use a packet in the round of its injection.
      lines.push(["Then injected: ", ...links, more ? ` and ${grouped(more)} more` : ""]);
    }
    if (record?.impairments) lines.push([`The channel: ${record.impairments}`]);
    return lines;
  }

  message(record) {
    const { packet, round } = record;
    // In a broadcast, the delivery is marked at the sender.
    const sender = stationIn(record, Mark.Control, Mark.Transmitting) ?? stationIn(record, Mark.Delivered);
    if (stationIn(record, Mark.Jammed) !== undefined) return ["The round is jammed"];
    if (sender === undefined) {
      const colliders = stationsWith(record, (mark) => mark === Mark.Collided);
      return [colliders ? `${colliders} stations collide` : "Silence"];
    }
    if (!packet) return [`${this.named(sender)} transmits no packet`];
    const adopter = stationIn(record, Mark.Adopted);
    let fate = adopter === undefined ? "nobody takes it" : `adopted by ${this.named(adopter)}`;
    if (packet.delivered === round) fate = `delivered, with delay ${grouped(round - packet.injected)}`;
    return [`${this.named(sender)} transmits `, this.link(packet), `: ${fate}`];
  }

  // A button that follows `packet`.
  link(packet, className = "link", text = `packet ${packet.id} (${packet.source} → ${packet.destination})`) {
    const button = element("button", className, text);
    button.dataset.packet = packet.id;
    button.title = `Follow packet ${packet.id}, for ${this.named(packet.destination)}`;
    return button;
  }

  showCap(on) {
    const { cap } = this.setting;
    const length = cap <= Panel.MOST_LAMPS ? cap : 0;
    const lamps = Array.from({ length }, (_, index) => element("i", index < on ? "lamp on" : "lamp"));
    byId("cap").replaceChildren(...lamps, element("b", "", `${grouped(on)} on`), `, of a cap of ${grouped(cap)}`);
  }

  showQueues(excerpt, round, followed) {
    const { stations } = this.setting;
    const sizes = excerpt.sizesAfter(round);
    const held = excerpt.packetsAfter(round);
    const sizeOf = (station) => sizes.get(station) ?? 0;
    const all = Array.from({ length: stations }, (_, station) => station);
    const total = all.reduce((sum, station) => sum + sizeOf(station), 0);
    let heading = `${counted(total, "packet")} queued after this round`;
    if (stations > Panel.MOST_QUEUES) {
      all.sort((a, b) => sizeOf(b) - sizeOf(a));
      heading += `; the ${Panel.MOST_QUEUES} longest queues`;
    }
    const areMany = stations > Panel.FEW_STATIONS;
    const rows = all.slice(0, Panel.MOST_QUEUES).map((station) => {
      const known = held.get(station) ?? [];
      const room = Panel.MOST_BOXES[Number(areMany)];
      // The followed packet is drawn however far back it is.
      const farBack = known.slice(room).filter((packet) => packet.id === followed?.id);
      const packets = known.slice(0, room - farBack.length);
      const box = (packet) => this.link(packet, packet.id === followed?.id ? "box followed" : "box", `→${packet.destination}`);
      const name = element("span", "name", this.named(station));
      const size = element("b", "size", grouped(sizeOf(station)));
      const gap = sizeOf(station) > packets.length ? "…" : "";
      return element("div", "queue", name, size, ...packets.map(box), gap, ...farBack.map(box));
    });
    byId("queues").classList.toggle("many", areMany);
    byId("queues").replaceChildren(element("p", "", heading), ...rows);
  }

  // Where a packet is after `round`.
  whereabouts(packet, round) {
    const { id, destination, injected, dropped, ended } = packet;
    const subject = `Packet ${id}, for ${this.named(destination)},`;
    const when = (event) => (event === round ? "now" : `in round ${grouped(event)}`);
    if (round < injected) return `${subject} comes ${when(injected)}`;
    if (round >= ended) {
      const fate = dropped ? dropped[1] : "delivered";
      return `${subject} ${round === ended ? "is" : "was"} ${fate} ${when(ended)}, after ${counted(ended - injected, "round")}`;
    }
    const holder = packet.holderAfter(round);
    const place = holder === undefined ? "" : ` at ${this.named(holder)}`;
    if (round === injected) return `${subject} is injected${place}`;
    return `${subject} waits${place}: ${counted(round - injected, "round")} so far`;
  }

  // A packet's whole way.
  journey({ id, source, destination, injected, delivered, adoptions, forgotten, dropped }) {
    const steps = [`injected at ${this.named(source)} for ${this.named(destination)} in round ${grouped(injected)}`];
    for (const [round, receiver] of adoptions) steps.push(`adopted by ${this.named(receiver)} in ${grouped(round)}`);
    if (forgotten > 0) steps.push(`adopted ${grouped(forgotten)} more times, which are not drawn`);
    if (dropped) steps.push(`${dropped[1]} in ${grouped(dropped[0])}`);
    else if (delivered === null) steps.push(`still queued at the end, after ${grouped(this.setting.end - injected)} rounds`);
    else steps.push(`delivered in ${grouped(delivered)}, with delay ${grouped(delivered - injected)}`);
    return `Packet ${id}: ${steps.join("; ")}.`;
  }
}
