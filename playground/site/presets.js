// The runs that the playground offers. The first is what a visitor sees at first.
// `range` is the timeline's range to start in, and `evidence` the button and the part of the results that make the point.
"use strict";
const PRESETS = [
  {
    title: "Be the adversary",
    address: "algorithm=count-hop&stations=3&rate=1/2&burst=2&rounds=200&hand=",
    story:
      "Three stations share one channel, and only two may be on in a round. " +
      "Click a destination below to inject a packet, press Play, and read why it has to wait.",
  },
  {
    title: "Orchestra's baton",
    address: "algorithm=orchestra&stations=3&rate=1&burst=4&rounds=400",
    story:
      "With cap 3, Orchestra carries a packet in every round. One station has the baton and transmits for a season, " +
      "while each of the others wakes once to learn when to listen. Jump from stage to stage to see the baton pass on, " +
      "and stay with a conductor whose queue is big.",
  },
  {
    title: "Cap 2 is not enough",
    address: "algorithm=count-hop&stations=4&rate=1&pattern=sleeper&rounds=20000",
    story:
      "With cap 2 nothing is stable at rate 1. A delivery needs both the sender and the receiver on, so a round in which " +
      "a third station wakes delivers nothing to them, and if it never wakes its own packets pile up. " +
      "The adversary here is that of the paper's Lemma 1. Choose orchestra, with cap 3, and the queue stops growing.",
    evidence: ["See the queue grow", "#queue"],
  },
  {
    title: "A printed bound fails",
    address: "algorithm=count-hop&stations=8&rate=1/2&burst=2&rounds=2000",
    story:
      "The paper bounds Count-Hop's delay by 2(n²+β)/(1-ρ), which is 264 here, but its proof counts too few control rounds. " +
      "This packet waits longer. It just misses the start of a phase, and is served at the end of the next.",
    range: "The worst packet",
    evidence: ["See the bounds", "#results .table"],
  },
];
