"""A mistake to learn from: this station trusts that each packet has arrived, and so loses some."""

from itertools import cycle, permutations

from channel import Radio, Slots, main


def hopeful(radio: Radio) -> None:
    schedule = cycle(permutations(range(radio.stations), 2))
    for round, (sender, receiver) in enumerate(schedule):
        if radio.name == receiver:
            radio.listen(Slots(round, round + 1))
        elif radio.name == sender:
            radio.wake(round)
            packet = next((p for p in radio.queue if p.destination == receiver), None)
            if packet:
                radio.attempt(round, packet)
                radio.queue.remove(packet)
                radio.release(packet)


if __name__ == "__main__":
    main(hopeful)
