# The cluster on Docker Swarm. Every node needs the image; see docs/docker.md.
#
#   STATIONS=16 FLAGS="--algorithm count-hop" docker stack deploy -c stack.yaml channel
#   docker service logs --raw --follow channel_hub
version: "3.8"

x-common: &common
  image: ${IMAGE:-capped-channel}
  networks: [channel]
  environment:
    CHANNEL_TOKEN: ${CHANNEL_TOKEN:-}
  cap_drop: [ALL]

services:
  hub:
    <<: *common
    command: >-
      channel-hub --listen 0.0.0.0:7700 --no-token --rejoin ${REJOIN:-60}
      --packets /results/packets.csv --trace /results/trace.jsonl
      ${FLAGS:-}
      --stations ${STATIONS:-8}
    volumes:
      - results:/results
    deploy:
      # Straight to the container: a virtual address would only add a hop to every round.
      endpoint_mode: dnsrr
      restart_policy:
        condition: none

  station:
    <<: *common
    command: station --hub hub:7700
    read_only: true
    deploy:
      replicas: ${STATIONS:-8}
      endpoint_mode: dnsrr
      restart_policy:
        condition: on-failure
        delay: 1s
        max_attempts: 10

networks:
  channel:
    driver: overlay
    # Only the stack's containers can reach the hub, which is why it may do without a token.
    internal: true

volumes:
  results:
