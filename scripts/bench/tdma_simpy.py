"""tdma in SimPy, with a process for each station.

Usage: tdma_simpy.py STATIONS ROUNDS TRAFFIC, where TRAFFIC has "round source destination" lines.
Prints the rounds, the seconds and the mean delay.
"""

import sys
import time
from collections import deque
from collections.abc import Generator
from pathlib import Path

import simpy

Process = Generator[simpy.Event, None, None]


def main() -> None:
    n, rounds = int(sys.argv[1]), int(sys.argv[2])
    lines = Path(sys.argv[3]).read_text().splitlines()
    traffic = [[int(word) for word in line.split()] for line in lines]
    queues: list[list[deque[int]]] = [[deque() for _ in range(n)] for _ in range(n)]
    delays: list[float] = []
    env = simpy.Environment()

    def adversary() -> Process:
        for injected, source, destination in traffic:
            # Injection comes after the round's transmission.
            yield env.timeout(injected + 0.5 - env.now)
            queues[source][destination].append(injected)

    def station(me: int) -> Process:
        own = [queue for other, queue in enumerate(queues[me]) if other != me]
        yield env.timeout(me * (n - 1))
        while True:
            for queue in own:
                if queue:
                    delays.append(env.now - queue.popleft())
                yield env.timeout(1)
            yield env.timeout((n - 1) ** 2)

    env.process(adversary())
    for name in range(n):
        env.process(station(name))
    began = time.perf_counter()
    env.run(until=rounds)
    print(rounds, time.perf_counter() - began, sum(delays) / len(delays))


if __name__ == "__main__":
    main()
