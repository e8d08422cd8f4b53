"""The tutorial's first station: always on, it sends as soon as it has a packet."""

from itertools import count

from channel import Radio, main


def eager(radio: Radio) -> None:
    for round in count():
        radio.wake(round)
        if radio.queue and radio.attempt(round, radio.queue[0]).packet:
            radio.release(radio.queue.popleft())


if __name__ == "__main__":
    main(eager)
