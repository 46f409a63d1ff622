# PUBLIC_IP=203.0.113.7 docker compose -f docker/compose.yaml up --build
name: erizo-one

services:
  erizo:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: erizo-one
    environment:
      PUBLIC_IP: ${PUBLIC_IP:?set it to the address at which clients reach this host}
    ports:
      - '3001:3001/tcp'
      # Clients are told the inner number, so the outer one must be the same.
      - '40000:40000/udp'
      - '40000:40000/tcp'
    volumes:
      - data:/data
    init: true
    cap_drop: [ALL]
    restart: unless-stopped

volumes:
  data:
