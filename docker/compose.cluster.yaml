# Three nodes and their bus on one host. Clients reach the nodes at ports 3001 to 3003.
#   export PUBLIC_IP=203.0.113.7 ERIZO_SUPERSERVICE_KEY=$(openssl rand -hex 32)
#   docker compose -f docker/compose.cluster.yaml up --build
name: erizo-one-cluster

x-environment: &environment
  ERIZO_BUS: nats://bus:4222
  ERIZO_SUPERSERVICE_ID: ${ERIZO_SUPERSERVICE_ID:-superservice}
  ERIZO_SUPERSERVICE_KEY: ${ERIZO_SUPERSERVICE_KEY:?set it to a long random key, and keep that}
  PUBLIC_IP: ${PUBLIC_IP:?set it to the address at which clients reach this host}

x-node: &node
  build:
    context: ..
    dockerfile: docker/Dockerfile
  depends_on:
    bus:
      condition: service_healthy
  # Shared, so that all recordings are in one place.
  volumes:
    - data:/data
  init: true
  cap_drop: [ALL]
  restart: unless-stopped
  # SIGTERM drains a node, which may take a minute.
  stop_grace_period: 70s

services:
  # It holds the services' keys and asks for no password, so no port of it is published.
  bus:
    image: docker.io/library/nats:2.10-alpine
    command: [--jetstream, --store_dir, /data, --http_port, '8222']
    volumes:
      - bus:/data
    healthcheck:
      test: [CMD, wget, -q, --spider, 'http://127.0.0.1:8222/healthz']
      interval: 2s
    restart: unless-stopped

  node1:
    <<: *node
    hostname: node1
    environment:
      <<: *environment
      ERIZO_PORT: 3001
      ERIZO_MEDIA_PORT: 40000
      ERIZO_RELAY_IP: 172.30.77.11
    networks:
      default:
        ipv4_address: 172.30.77.11
    ports: ['3001:3001/tcp', '40000:40000/udp', '40000:40000/tcp']

  node2:
    <<: *node
    hostname: node2
    environment:
      <<: *environment
      ERIZO_PORT: 3002
      ERIZO_MEDIA_PORT: 40100
      ERIZO_RELAY_IP: 172.30.77.12
    networks:
      default:
        ipv4_address: 172.30.77.12
    ports: ['3002:3002/tcp', '40100:40100/udp', '40100:40100/tcp']

  node3:
    <<: *node
    hostname: node3
    environment:
      <<: *environment
      ERIZO_PORT: 3003
      ERIZO_MEDIA_PORT: 40200
      ERIZO_RELAY_IP: 172.30.77.13
    networks:
      default:
        ipv4_address: 172.30.77.13
    ports: ['3003:3003/tcp', '40200:40200/udp', '40200:40200/tcp']

# The nodes relay media to each other at these addresses, not by way of the public one.
networks:
  default:
    ipam:
      config:
        - subnet: 172.30.77.0/24
          ip_range: 172.30.77.128/25

volumes:
  bus:
  data:
