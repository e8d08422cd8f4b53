"""The built-in `orchestra`, which takes guards and provisional steps through the client."""

from channel import Packet, Radio, Slots, main

SEASONS_AHEAD = 3


def orchestra(radio: Radio) -> None:
    me, n = radio.name, radio.stations
    baton, place, season = list(range(n)), 0, 0
    lessons = [(0, 0)] * n
    scheduled: list[Packet] = []
    while True:
        conductor = baton[place]
        if conductor == me:
            radio.wake(season)
            big = int(len(radio.queue) + len(scheduled) >= n * n - 1)
            taught = [radio.queue.popleft() for _ in range(min(n - 1, len(radio.queue)))]
            for rank in range(n - 1):
                musician = rank + (rank >= me)
                offset = sum(packet.destination < musician for packet in taught)
                count = sum(packet.destination == musician for packet in taught)
                packet = scheduled.pop(0) if scheduled else None
                radio.send(season + rank, packet, [offset, count, big])
            scheduled = sorted(taught, key=lambda packet: packet.destination)
        else:
            learning = season + me - (me > conductor)
            if learning not in radio.heard:
                play(radio, season, baton[place:] + baton[:place], lessons)
            offset, count, big = radio.heard.pop(learning).control
            lessons[conductor] = offset, count
        if big:
            baton.insert(0, baton.pop(place))
        place = 0 if big else (place + 1) % n
        season += n - 1


def play(radio: Radio, season: int, conductors: list[int], lessons: list[tuple[int, int]]) -> None:
    me = radio.name
    for ahead, conductor in enumerate(conductors[: conductors.index(me)], 1):
        offset, count = lessons[conductor]
        radio.listen(Slots(season + offset, season + offset + count), provisional=True)
        learning = season + me - (me > conductor)
        season += radio.stations - 1
        if ahead == SEASONS_AHEAD:
            return radio.wait(Slots(learning, learning + 1), "messages", provisional=True)
        radio.guard(learning, idle_until=season)
    return radio.wake(season, provisional=True)


if __name__ == "__main__":
    main(orchestra)
