# Run deploy/make-secrets once, then:
#   docker compose --file deploy/compose.yaml --env-file deploy/secrets/baywise.env up --build
# The ports are published on loopback. Set PUBLISH_ON=0.0.0.0 to let other machines in.
name: baywise

x-baywise: &baywise
  image: baywise
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 20s # longer than BAYWISE_DRAIN_SECONDS

x-store: &store
  BAYWISE_REDIS_URL: redis://:${STORE_PASSWORD:?run deploy/make-secrets}@store:6379/0

services:
  store:
    image: valkey/valkey:9
    restart: unless-stopped
    command:
      - valkey-server
      - --requirepass
      - ${STORE_PASSWORD:?}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 2gb
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${STORE_PASSWORD:?}
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -q PONG"]
      interval: 5s
    volumes: ["store:/data"]
    networks: [inside]

  gateway:
    <<: *baywise
    build: {context: .., dockerfile: deploy/Dockerfile} # the others use the same image
    command: [gateway]
    environment:
      <<: *store
      BAYWISE_STORE_DIR: /store # only to see how full that disk is
      BAYWISE_HOST: 0.0.0.0
      BAYWISE_TLS_CERT: /run/secrets/tls.crt
      BAYWISE_TLS_KEY: /run/secrets/tls.key
      BAYWISE_WRITE_TOKENS: ${BAYWISE_WRITE_TOKENS:?}
      BAYWISE_READ_TOKENS: ${BAYWISE_READ_TOKENS:?}
      BAYWISE_METRICS_HOST: 0.0.0.0
      BAYWISE_METRICS_PORT: "9464"
    secrets: [tls.crt, tls.key]
    volumes: ["store:/store:ro"]
    healthcheck:
      test: [CMD, baywise, health, --target, "localhost:50051", --tls-ca, /run/secrets/tls.crt]
      interval: 10s
      start_period: 20s
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:50051:50051
      - 127.0.0.1:9464:9464
    networks:
      inside:
      outside: {aliases: [baywise-gateway]}
    depends_on: [store]

  plan-worker:
    <<: *baywise
    command: [worker, --queue, plan]
    environment: *store
    cpu_shares: 256 # re-plans go first when all cores are busy
    deploy: {replicas: 2}
    networks: [inside]
    depends_on: [store]

  live-worker:
    <<: *baywise
    command: [worker, --queue, live]
    environment: *store
    networks: [inside]
    depends_on: [store]

  dashboard:
    <<: *baywise
    command: [dashboard]
    environment:
      BAYWISE_DASHBOARD_HOST: 0.0.0.0
      BAYWISE_TLS_CERT: /run/secrets/tls.crt
      BAYWISE_TLS_KEY: /run/secrets/tls.key
      BAYWISE_TARGET: baywise-gateway:50051
      BAYWISE_TLS_CA: /run/secrets/tls.crt
    secrets: [tls.crt, tls.key]
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:8051:8051
    networks: [outside]
    depends_on: [gateway]

networks:
  inside: {internal: true}
  outside:

volumes:
  store:

secrets:
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}
