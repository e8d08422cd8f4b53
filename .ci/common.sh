# shellcheck shell=bash
# What the checks of whole installations share. Each works in a scratch folder of its own.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
repository=$PWD
scratch=$(mktemp -d)
chmod 755 "$scratch"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# eventually WHAT COMMAND...: waits until the command succeeds.
eventually() {
  local what=$1 deadline=$((SECONDS + 180))
  shift
  until "$@"; do
    ((SECONDS < deadline)) || fail "gave up waiting until $what"
    sleep 0.1
  done
}

# same WHAT FOUND EXPECTED
same() {
  [[ $2 == "$3" ]] || fail "$1: expected"$'\n'"$3"$'\n'"but found"$'\n'"$2"
}

# The working tree as a fresh clone would be, in $scratch/clone.
clone() {
  mkdir "$scratch/clone"
  git -C "$repository" ls-files -z --cached --others --exclude-standard |
    tar -C "$repository" --null -T - -c | tar -C "$scratch/clone" -x
}

# Makes that clone a repository with one commit.
commit_clone() {
  local git=(git -C "$scratch/clone" -c user.name=CI -c user.email=ci@example.invalid)
  "${git[@]}" init --quiet
  "${git[@]}" add --all
  "${git[@]}" commit --quiet --message "The working tree"
}

# simulate ARGS...: what the simulator prints. Its files go to $scratch. LAB names one that is built.
simulate() {
  local lab=(cargo run --quiet --release --locked --bin channel-lab --)
  [[ -z ${LAB:-} ]] || lab=("$LAB")
  (cd "$repository" && "${lab[@]}" sim "$@" 2>/dev/null \
    --packets "$scratch/packets.csv" --trace "$scratch/trace.jsonl")
}

# as_simulated PRINTED FOLDER ARGS...: a cluster's summary and files are the simulator's.
as_simulated() {
  local printed=$1 folder=$2 expected
  shift 2
  expected=$(simulate "$@")
  same "the summary" "$printed" "$expected"
  cmp "$folder/packets.csv" "$scratch/packets.csv"
  cmp "$folder/trace.jsonl" "$scratch/trace.jsonl"
}

# logged CONTAINER PATTERN
logged() {
  grep -qE "$2" <(docker logs "$1" 2>&1)
}

# has_traced CONTAINER: its run is under way.
has_traced() {
  (($(docker cp "$1:/results/trace.jsonl" - 2>/dev/null | wc -c) > 50000))
}

# from_conda NAME PACKAGE...: puts programs from conda-forge first on PATH. They stay in target/tools/NAME.
from_conda() {
  local folder=$repository/target/tools/$1
  [[ -d $folder/bin ]] ||
    micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "${@:2}" >/dev/null || return
  PATH=$folder/bin:$PATH
}

# Makes `docker compose` work, if need be with a copy in $scratch.
find_compose() {
  docker compose version &>/dev/null && return
  # Debian's is version 1, and from 2.40 on it cannot build without buildx.
  micromamba create --quiet --yes --prefix "$scratch/compose" -c conda-forge docker-compose=2.39.2
  export DOCKER_CONFIG=$scratch/docker
  mkdir -p "$DOCKER_CONFIG/cli-plugins"
  ln -s "$scratch/compose/bin/docker-compose" "$DOCKER_CONFIG/cli-plugins"
}
