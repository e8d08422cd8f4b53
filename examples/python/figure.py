"""Draws delay against load for three algorithms. It needs capped_channel, pandas and matplotlib."""

import sys

import matplotlib.pyplot as plt
from capped_channel import sweep

if __name__ == "__main__":
    table = sweep(
        algorithm=["count-hop", "dispatch", "orchestra"],
        rate=[tenths / 10 for tenths in range(1, 10)],
        seed=range(1, 4),
        rounds=20_000,
    )
    figure, axes = plt.subplots()
    for algorithm, runs in table.groupby("algorithm"):
        axes.plot(runs.groupby("rate")["mean_delay"].mean(), marker="o", label=algorithm)
    axes.set(xlabel="rate", ylabel="mean delay (rounds)", yscale="log")
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "delay.png")
