"""Lemma 1: under cap 2, an adversary of rate 1 makes the queue of any algorithm grow.

A delivery takes both of the two stations that may be on. So leave one station, the sleeper, out of
all traffic: each round in which it is on delivers nothing, and the queue grows by one (case II).
If it stays off instead, packets for it pile up (case I).

The proof chooses the case by looking into the future. This waits for the sleeper, turns to case I
when it has waited long enough, and waits twice as long if the sleeper then wakes.

    channel-lab sim --algorithm count-hop --rate 1 --adversary-command "python3 lemma_1.py"
"""

from adversary import Channel, main


def lemma_1(channel: Channel) -> None:
    sleeper, last_on, patience = channel.stations - 1, 0, channel.stations**2
    for round in channel.turns():
        is_overdue = round - last_on > patience
        if any(sleeper in seen.on for seen in channel.seen):
            patience *= 2 if is_overdue else 1
            last_on, is_overdue = round, False
        destination = sleeper if is_overdue and round % 2 else 1
        channel.inject(0, destination, channel.allowance)


if __name__ == "__main__":
    main(lemma_1)
