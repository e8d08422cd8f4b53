"""Count-Hop (section 4.1 of the paper): direct, and stable for every rate below 1 under cap 2.

Station 0 coordinates. A phase carries the packets that are old at its start, with a stage for each
receiver. In a stage the workers report how many packets they have for the receiver, the coordinator
grants each its place, and then they send one after another.
"""

from itertools import count

from channel import Packet, Radio, Slots, main

COORDINATOR = 0


def count_hop(radio: Radio) -> None:
    me, n = radio.name, radio.stations
    if me == COORDINATOR:
        radio.label(0, "phase 1, all off")
        radio.explain(0, "In phase 1 all are off, so packets wait for phase 2")
    start = n
    for phase in count(2):
        began = start
        # Its first round in the phase is the first stage's first, or that of its report.
        radio.wake(began + max(me - 1, 0))
        old: list[list[Packet]] = [[] for _ in range(n)]
        while radio.queue and radio.queue[0].arrived < began:
            packet = radio.queue.popleft()
            old[packet.destination].append(packet)
        for receiver, packets in enumerate(old):
            if radio.is_explained(start):
                later = sum(map(len, old[receiver + 1 :]))
                explain_waiting(radio, phase, began, start, receiver, later)
            start = stage(radio, phase, start, receiver, packets)


def stage(radio: Radio, phase: int, start: int, receiver: int, packets: list[Packet]) -> int:
    """Plays one receiver's stage, and returns the round after it."""
    me, workers = radio.name, range(1, radio.stations)
    senders = [worker for worker in workers if worker != receiver]
    grants = start + len(senders)
    data = grants + len(workers)

    if me == COORDINATOR:
        name = f"phase {phase}, receiver {receiver}"
        radio.label(start, f"{name}, counts")
        radio.label(grants, f"{name}, grants")
        radio.wait(Slots(start, grants), record="messages")
        counts = {
            who: radio.heard.pop(round).control[0] for round, who in enumerate(senders, start)
        }
        offset, total = 0, len(packets) + sum(counts.values())
        place = len(packets)  # Its own packets go first.
        for round, worker in enumerate(workers, grants):
            radio.send(round, control=[place, total])
            if radio.is_explained(round):
                meaning = grant(receiver, worker, data, place, total)
                radio.explain(round, f"The coordinator tells {worker}: {meaning}")
            place += counts.get(worker, 0)
        if total > 0:
            radio.label(data, f"{name}, data")
    else:
        if me != receiver:
            round = start + senders.index(me)
            radio.send(round, control=[len(packets)])
            have = counted(len(packets), "old packet")
            radio.explain(round, f"{me} tells the coordinator: I have {have} for {receiver}")
        radio.idle_until(data)
        offset, total = radio.hear(grants + me - 1).control

    if me == receiver:
        radio.listen(Slots(data, data + total))
    for round, packet in enumerate(packets, data + offset):
        radio.send(round, packet)
        radio.explain(round, f"{me} has its turn, and sends {receiver} an old packet")
    return data + total


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def grant(receiver: int, worker: int, data: int, offset: int, total: int) -> str:
    """What a grant means to a worker."""
    if total == 0:
        return f"nobody has an old packet for {receiver}, so its turn ends without data"
    rounds = f"round {data}" if total == 1 else f"rounds {data} to {data + total - 1}"
    packets = f"{counted(total, 'packet')} in {rounds}"
    if worker == receiver:
        return f"listen for {packets}"
    return f"{receiver} gets {packets}, and your offset is {offset}"


def explain_waiting(
    radio: Radio, phase: int, began: int, start: int, receiver: int, later: int
) -> None:
    """Says in a station's first round of a stage why its other packets wait. `later` are old."""
    me = radio.name
    senders = [worker for worker in range(1, radio.stations) if worker != receiver]
    if me == COORDINATOR:
        round = start
        radio.explain(
            round,
            f"It is {receiver}'s turn to receive. Phase {phase} carries only old packets, which "
            f"came before round {began}, and new ones wait for the next phase",
        )
    else:
        round = start + (len(senders) + me - 1 if me == receiver else senders.index(me))
    if later:
        packets = counted(later, "old packet")
        radio.explain(round, f"{me} keeps {packets} for a later turn: now {receiver} receives")
    if radio.queue:
        what = "a new packet" if len(radio.queue) == 1 else "new packets"
        radio.explain(
            round, f"{me} got {what} during phase {phase}, which must wait for phase {phase + 1}"
        )


if __name__ == "__main__":
    main(count_hop)
