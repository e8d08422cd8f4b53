"""Round robin for broadcast: on only in its own turn. Run it with --delivery heard --cap 1."""

from itertools import count

from channel import Radio, main


def round_robin(radio: Radio) -> None:
    if radio.delivery != "heard":
        raise ValueError("no destination listens, so this needs --delivery heard")
    for round in count(radio.name, radio.stations):
        radio.wake(round)
        if radio.queue:
            radio.send(round, radio.queue.popleft())


if __name__ == "__main__":
    main(round_robin)
