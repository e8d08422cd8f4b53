# A hub and a container for each station. docs/docker.md lists the variables.
#
#   docker compose up
#   STATIONS=32 ALGORITHM=k-cycle CAP=4 docker compose up
#   SCENARIO=configs/bursty.toml docker compose up
name: capped-channel

x-common: &common
  image: capped-channel
  networks: [channel]
  environment:
    CHANNEL_TOKEN: ${CHANNEL_TOKEN:-}
    RUST_LOG: ${RUST_LOG:-warn}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  hub:
    <<: *common
    build:
      context: .
      args:
        BUILDER: ${BUILDER:-rust:1.95-slim}
    pull_policy: build
    # Root only until it has made the results folder yours. The hub itself never runs as root, and
    # keeps DAC_OVERRIDE only until it has opened its input.
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, SETGID, SETUID]
    entrypoint: [channel-hub, --internal-hand-over, /inputs, /results]
    command: >-
      ${SCENARIO:+"${SCENARIO:-}"}
      ${ALGORITHM:+--algorithm ${ALGORITHM:-}}
      ${CAP:+--cap ${CAP:-}}
      ${ROUNDS:+--rounds ${ROUNDS:-}}
      ${RATE:+--rate ${RATE:-}}
      --listen 0.0.0.0:7700 --no-token --rejoin ${REJOIN:-60}
      --packets /results/packets.csv --trace /results/trace.jsonl
      ${FLAGS:-}
      --stations ${STATIONS:-8}
    working_dir: /inputs
    # In the short form, a path that begins with a letter would be the name of a volume.
    volumes:
      - type: bind
        source: ${INPUTS:-.}
        target: /inputs
        read_only: true
        bind: { create_host_path: false }
      - type: bind
        source: ${RESULTS:-results}
        target: /results
        bind: { create_host_path: true }
    # The hub listens once it has accepted its input, however long that takes. If it refuses the
    # input, no station is started.
    healthcheck:
      test: [CMD, channel-hub, --internal-is-listening, "7700"]
      interval: 2s
      retries: 1000000

  station:
    <<: *common
    pull_policy: never
    command: station --hub hub:7700 --wait 10
    read_only: true
    # Bounded, so that stations whose hub was killed come to an end.
    restart: on-failure:10
    depends_on:
      hub:
        condition: service_healthy
    deploy:
      replicas: ${STATIONS:-8}

networks:
  channel:
    # No other host can reach the hub, which is why it may do without a token.
    internal: true
