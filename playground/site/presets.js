// The runs that the playground offers. The first is what a visitor sees at first.
// `range` is the timeline's range to start in, and `evidence` the button and the part of the results that make the point.
"use strict";
const PRESETS = [
  {
    title: "Be the adversary",
    address: "algorithm=count-hop&stations=3&rate=1/2&burst=2&rounds=200&hand=",
    story:
      "Three stations share one channel, and only two may be on in a round. In Count-Hop, station 0 is the coordinator, " +
      "and tells the others when to wake. Click a pink destination to inject a packet, press Play, and read why it has to wait.",
  },
  {
    title: "Orchestra's baton",
    address: "algorithm=orchestra&stations=4&rate=1&burst=22&rounds=400",
    story:
      "With cap 3, Orchestra keeps up with a new packet in every round. The conductor has the baton and transmits for a season, " +
      "while each of the others wakes once to learn when to listen. Jump from stage to stage to see the baton pass on. " +
      "In round 21 a conductor's queue is big, so it keeps the baton.",
  },
  {
    title: "Cap 2 is not enough",
    address: "algorithm=count-hop&stations=4&rate=1&pattern=sleeper&rounds=20000",
    story:
      "With cap 2, no algorithm keeps up with a new packet in every round. The adversary leaves one station out of the traffic. " +
      "A delivery needs both its ends on, so each round in which that station wakes is lost. If it stops waking, the adversary " +
      "makes packets for it, and those pile up. Choose orchestra, which has cap 3, and the queue stops growing.",
    evidence: ["See the queue grow", "#queue"],
  },
  {
    title: "A printed bound fails",
    address: "algorithm=count-hop&stations=8&rate=1/2&burst=2&rounds=10000",
    story:
      "The paper bounds Count-Hop's delay by 2(n²+β)/(1-ρ), which is 264 here, but its proof counts too few control rounds. " +
      "This packet waits longer. It just misses the start of a phase, and is served at the end of the next. " +
      "The verdict is OK because runs are checked against the corrected bound, 428.",
    range: "The worst packet",
    evidence: ["See the bounds", "#results .table"],
  },
];
