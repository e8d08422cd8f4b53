#!/usr/bin/env bash
# Runs a sweep as a Slurm job array, with a shard for each task:
#
#   sbatch --array=1-8 --cpus-per-task=4 scripts/sweep.sbatch FILE --out DIR [SWEEP FLAGS]
#
# DIR must be on a file system that all nodes share. The task that finishes last writes the results.
# If tasks run out of time, submit the same command again with --resume: it makes only the missing runs.
# channel-lab is taken from CHANNEL_LAB, or else from PATH.
#
#SBATCH --job-name=channel-sweep
#SBATCH --array=1-4
set -euo pipefail

if [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
  echo "error: submit this with sbatch, as a job array" >&2
  exit 2
fi
# Arrays such as 0-7 and 1-8 both give shards 1 to 8. One with gaps would leave runs out.
count=$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1))
if [ "$count" -ne "$SLURM_ARRAY_TASK_COUNT" ]; then
  echo "error: --array must be one range without gaps, such as 1-8" >&2
  exit 2
fi
shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
exec "${CHANNEL_LAB:-channel-lab}" sweep "$@" --shard "$shard/$count" --submission "$SLURM_ARRAY_JOB_ID" \
  --threads "${SLURM_CPUS_PER_TASK:-1}"
