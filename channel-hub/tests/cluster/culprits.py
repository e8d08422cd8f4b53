"""Stations for check.rs and python.rs. The algorithm's name picks one."""

import os
from itertools import count

from channel import Radio, Slots, main


def hoarder(radio: Radio) -> None:
    """Never sends its first packet."""
    radio.listen(Slots(0))
    for round in count(radio.name, radio.stations):
        radio.wake(round)
        if len(radio.queue) > 1:
            radio.send(round, radio.queue[1])
            del radio.queue[1]


def restless(radio: Radio) -> None:
    """Says its process id."""
    radio.send(radio.name + 7 * radio.stations, control=[os.getpid()])


def crasher(radio: Radio) -> None:
    radio.wake(radio.name)
    if radio.name == 1:
        raise ValueError("no idea")


def courier(radio: Radio) -> None:
    """Station 1 sends a packet for 2, with wide words. Station 0 adopts it and passes it on."""
    words = (2**53 - 1, 2**53, 2**64 - 1)
    if radio.name == 1:
        radio.wait(Slots(0, period=2), until="arrival", then="wake")
        radio.send(10, radio.queue.popleft(), words)
    elif radio.name == 0:
        if radio.parameters["adopt"] == "rule":
            radio.wait(Slots(10), "messages", {"messages": 1}, adopt=range(2, 3))
            heard = radio.heard[10]
        else:
            heard = radio.hear(10)
            assert heard.packet
            radio.adopt(heard.packet)
        assert heard.control == words
        radio.wake(12)
        radio.send(12, radio.queue.popleft())
    else:
        radio.listen(Slots(12, 13))


def thrifty(radio: Radio) -> None:
    """Station 1 tries its packet once. Station 0 would adopt it, but has no room."""
    if radio.name == 1:
        radio.peek_after_arrival(Slots(0, period=7))
        assert radio.now == 7 and radio.attempt(7, radio.queue[0]).feedback == "message"
        radio.drop(radio.queue.popleft())
    elif radio.name == 0:
        radio.listen(Slots(7, 8), adopt="any")
        radio.peek(9)
        assert list(radio.refused) == [7] and radio.queue_capacity == 1


def orator(radio: Radio) -> None:
    """Station 0 sends 40 of the longest messages, and all hear them."""
    words = (2**64 - 1,) * radio.control_words
    for round in range(40 if radio.name == 0 else 0):
        radio.send(round, control=words)
    radio.wait(Slots(0, 40), "messages")
    assert [heard.control for heard in radio.heard.values()] == [words] * 40


STATIONS = {it.__name__: it for it in (hoarder, restless, crasher, courier, thrifty, orator)}

main(lambda radio: STATIONS[radio.algorithm](radio))
