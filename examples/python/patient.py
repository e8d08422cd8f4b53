"""Like pairs.py, but it keeps each packet until that is acknowledged, for a lossy channel."""

from itertools import cycle, permutations

from channel import Radio, Slots, main


def patient(radio: Radio) -> None:
    schedule = cycle(permutations(range(radio.stations), 2))
    for round, (sender, receiver) in enumerate(schedule):
        if radio.name == receiver:
            radio.listen(Slots(round, round + 1))
        elif radio.name == sender:
            radio.wake(round)
            packet = next((p for p in radio.queue if p.destination == receiver), None)
            if packet and radio.attempt(round, packet).feedback == "acknowledged":
                radio.queue.remove(packet)
                radio.release(packet)


if __name__ == "__main__":
    main(patient)
