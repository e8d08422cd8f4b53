"""A station with a parameter to tune: it sends to station 0 once in `period` rounds."""

from itertools import count

from channel import Radio, Slots, main


def napper(radio: Radio) -> None:
    period = int(radio.parameters["period"])
    for first in count(0, period):
        if radio.name == 0:
            radio.listen(Slots(first + 1, first + radio.stations))
        radio.wake(first + radio.name)
        if radio.queue:
            radio.send(first + radio.name, radio.queue.popleft())


if __name__ == "__main__":
    main(napper)
