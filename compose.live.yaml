# Two containers of any image on a live channel: a client at station 1, which is 10.77.0.2, and a
# server at station 2, which is 10.77.0.3. docs/live.md lists the variables.
#
#   docker compose -f compose.live.yaml up --exit-code-from client
name: capped-channel-live

x-port: &port
  image: capped-channel
  pull_policy: never
  networks: [channel]
  environment:
    CHANNEL_TOKEN: ${CHANNEL_TOKEN:-}
  # It gives this privilege up once it has made its device.
  user: "0:0"
  cap_drop: [ALL]
  cap_add: [NET_ADMIN]
  security_opt: ["no-new-privileges:true"]
  devices: [/dev/net/tun]
  read_only: true
  # Compose stops them in the reverse order, and a port that is asked to stop ends the run cleanly.
  depends_on: [station]
  # The device appears when all stations and ports have joined.
  healthcheck:
    test: [CMD, channel-port, --internal-is-up]
    interval: 1s
    retries: 120

x-program: &program
  image: ${IMAGE:-busybox}
  init: true

services:
  hub:
    extends: { file: compose.yaml, service: hub }
    command: >-
      ${SCENARIO:+"${SCENARIO:-}"}
      ${ALGORITHM:+--algorithm ${ALGORITHM:-}}
      --live --ports 1,2 --listen 0.0.0.0:7700 --no-token
      --packets /results/packets.csv --trace /results/trace.jsonl --pcap /results/capture.pcapng
      ${FLAGS:-}
      --stations ${STATIONS:-8}

  station:
    extends: { file: compose.yaml, service: station }

  client-port:
    <<: *port
    command: channel-port --hub hub:7700 --id 1

  server-port:
    <<: *port
    command: channel-port --hub hub:7700 --id 2

  server:
    <<: *program
    command: ${SERVER:-sleep infinity}
    network_mode: service:server-port
    depends_on:
      server-port: { condition: service_healthy }

  client:
    <<: *program
    command: ${CLIENT:-ping -c 20 10.77.0.3}
    network_mode: service:client-port
    depends_on:
      client-port: { condition: service_healthy }
      server: { condition: service_started }

networks:
  channel:
    internal: true
