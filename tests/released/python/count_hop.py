"""Count-Hop (section 4.1 of the paper): direct, and stable for every rate below 1 under cap 2.

Station 0 coordinates. A phase carries the packets that are old at its start, with a stage for each
receiver. In a stage the workers report how many packets they have for the receiver, the coordinator
grants each its place, and then they send one after another.
"""

from channel import Packet, Radio, Slots, main

COORDINATOR = 0


def count_hop(radio: Radio) -> None:
    me, n = radio.name, radio.stations
    start = n  # The paper's first phase is n rounds in which everybody is off.
    while True:
        # Its first round in the phase is the first stage's first, or that of its report.
        radio.wake(start + max(me - 1, 0))
        old: list[list[Packet]] = [[] for _ in range(n)]
        while radio.queue and radio.queue[0].arrived < start:
            packet = radio.queue.popleft()
            old[packet.destination].append(packet)
        for receiver, packets in enumerate(old):
            start = stage(radio, start, receiver, packets)


def stage(radio: Radio, start: int, receiver: int, packets: list[Packet]) -> int:
    """Plays one receiver's stage, and returns the round after it."""
    me, workers = radio.name, range(1, radio.stations)
    senders = [worker for worker in workers if worker != receiver]
    grants = start + len(senders)
    data = grants + len(workers)

    if me == COORDINATOR:
        radio.label(start, "counts")
        radio.label(grants, "grants")
        radio.wait(Slots(start, grants), record="messages")
        counts = {
            who: radio.heard.pop(round).control[0] for round, who in enumerate(senders, start)
        }
        offset, total = 0, len(packets) + sum(counts.values())
        place = len(packets)  # Its own packets go first.
        for round, worker in enumerate(workers, grants):
            radio.send(round, control=[place, total])
            place += counts.get(worker, 0)
        if total > 0:
            radio.label(data, "data")
    else:
        if me != receiver:
            radio.send(start + senders.index(me), control=[len(packets)])
        radio.idle_until(data)
        offset, total = radio.hear(grants + me - 1).control

    if me == receiver:
        radio.listen(Slots(data, data + total))
    for round, packet in enumerate(packets, data + offset):
        radio.send(round, packet)
    return data + total


if __name__ == "__main__":
    main(count_hop)
