"""The tutorial's third station: a sender and a receiver take each turn, and the others sleep."""

from itertools import cycle, permutations

from channel import Radio, Slots, main


def pairs(radio: Radio) -> None:
    schedule = cycle(permutations(range(radio.stations), 2))
    for round, (sender, receiver) in enumerate(schedule):
        if radio.name == receiver:
            radio.listen(Slots(round, round + 1))
        elif radio.name == sender:
            radio.wake(round)
            packet = next((p for p in radio.queue if p.destination == receiver), None)
            if packet:
                radio.explain(round, f"My turn for {receiver}, with {len(radio.queue)} queued")
                radio.queue.remove(packet)
                radio.send(round, packet)


if __name__ == "__main__":
    main(pairs)
