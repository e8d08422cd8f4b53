"""The tutorial's second station: always on, it sends only in its turn."""

from itertools import count

from channel import Radio, Slots, main


def turns(radio: Radio) -> None:
    radio.listen(Slots(0))
    for round in count(radio.name, radio.stations):
        radio.wake(round)
        if radio.queue:
            radio.send(round, radio.queue.popleft())


if __name__ == "__main__":
    main(turns)
