// The data that src/run/timeline.rs writes, and what follows from it.
"use strict";
const grouped = (number) => number.toLocaleString("en-US");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// The number that stands for each mark in a round's cells, such as Mark.Listening.
// Timeline.load fills it in.
const Mark = {};

const stationIn = (record, ...marks) => record.cells.find((run) => marks.includes(run[2]))?.[0];

function stationsWith(record, isWanted) {
  return record.cells.reduce((sum, [, count, mark]) => sum + (isWanted(mark) ? count : 0), 0);
}

class Packet {
  constructor([id, source, destination, injected, delivered, hops, adoptions, dropped]) {
    Object.assign(this, { id, source, destination, injected, delivered, adoptions, dropped });
    // The round of the packet's delivery or drop, unless it is still queued when the run ends.
    this.ended = delivered ?? dropped?.[0];
    // The adoptions after those that are listed.
    this.forgotten = hops - adoptions.length - (delivered === null ? 0 : 1);
  }

  // The station that has the packet after `round`, if one has and it is known which.
  holderAfter(round) {
    if (round < this.injected || round >= this.ended) return undefined;
    if (this.forgotten > 0 && !(round <= this.adoptions.at(-1)?.[0])) return undefined;
    return this.adoptions.findLast(([when]) => when <= round)?.[1] ?? this.source;
  }
}

// A range of rounds that the page has whole.
class Excerpt {
  constructor({ about, rounds, packets, sentences }) {
    Object.assign(this, about);
    [this.first, this.last] = about.span;
    this.bands = about.bands.map(([level, first, end, name]) => ({ level, first, end, name }));
    const inOrder = packets.map((fields) => new Packet(fields)).sort((a, b) => a.id - b.id);
    this.packets = new Map(inOrder.map((packet) => [packet.id, packet]));
    // Rounds in which nothing happened have no record.
    this.records = rounds.map(([round, cells, id, control, ids, injected, queues, impairments, said, explained]) => ({
      round, cells, control, injected, queues, impairments, explained,
      packet: this.packets.get(id),
      inject: ids.map((each) => this.packets.get(each)).filter(Boolean),
      sentences: said.map(([speaker, index]) => ({ speaker, text: sentences[index] })),
    }));
    this.byRound = new Map(this.records.map((record) => [record.round, record]));
    this.stageStarts = this.bands.map((band) => band.first);
    const deliveries = this.records.filter((record) => record.packet?.delivered === record.round);
    this.deliveries = deliveries.map((record) => record.round);
  }

  has(round) { return this.first <= round && round <= this.last; }

  // The names of the stages that `round` is in, outermost first.
  stagesOf(round) {
    return this.bands.filter(({ first, end }) => first <= round && round < end).map((band) => band.name);
  }

  // The latest round up to `round` in which a station explained itself.
  lastExplained(round) {
    return this.records.findLast((record) => record.round <= round && record.sentences.length);
  }

  // The size of each station's queue after `round`. A station that is left out has none.
  sizesAfter(round) {
    const sizes = new Map(this.queues);
    for (const record of this.records) {
      if (record.round > round) break;
      for (const [station, size] of record.queues) sizes.set(station, size);
    }
    return sizes;
  }

  // Each station's packets after `round`, oldest first, as far as they appear in these rounds.
  packetsAfter(round) {
    const held = new Map();
    for (const packet of this.packets.values()) {
      const holder = packet.holderAfter(round);
      if (holder === undefined) continue;
      if (!held.has(holder)) held.set(holder, []);
      held.get(holder).push(packet);
    }
    return held;
  }
}
