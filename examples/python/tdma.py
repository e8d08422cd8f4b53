"""Time division under cap 2: the n(n-1) ordered pairs of stations take turns, and in its round a
pair's source sends one packet for the pair's destination.
"""

from collections import deque
from itertools import count

from channel import Packet, Radio, Slots, main


def tdma(radio: Radio) -> None:
    me, n = radio.name, radio.stations
    period = n * (n - 1)
    # Each source has a block of n-1 rounds, and this station has one round in each other block.
    block = me * (n - 1)
    radio.declare(period, Slots(max(me - 1, 0), block, period=n - 1))
    radio.declare(period, Slots(block, block + n - 1))
    radio.declare(period, Slots(block + n - 1 + me, period, period=n - 1))

    queues: dict[int, deque[Packet]] = {other: deque() for other in range(n) if other != me}
    for first in count(block + radio.now // period * period, period):
        for round, queue in enumerate(queues.values(), first):
            if round < radio.now:
                continue  # It has rebooted since.
            # Packets go first come, first served. So unless one may have come back, only an empty
            # queue is worth a look.
            if radio.imperfect or not queue:
                radio.wake(round)
                while radio.queue:
                    packet = radio.queue.popleft()
                    place = 0 if packet in radio.returned else len(queues[packet.destination])
                    queues[packet.destination].insert(place, packet)
            if queue:
                radio.send(round, queue.popleft())


if __name__ == "__main__":
    main(tdma)
