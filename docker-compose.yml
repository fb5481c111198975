# Run `make secrets` first. `docker compose --profile demo up` adds a simulated line.
services:
  fourche:
    build: .
    restart: unless-stopped
    depends_on:
      redis: {condition: service_healthy}
    entrypoint: [sh, -c]
    command:
      - FOURCHE_REDIS_URL=redis://:$$(cat /run/secrets/redis_password)@redis exec fourche serve
    environment:
      FOURCHE_TOKENS_FILE: /run/secrets/tokens
    secrets: [redis_password, tokens]
    ports: ["127.0.0.1:8000:8000"]

  redis:
    image: valkey/valkey:8.1.7-alpine
    restart: unless-stopped
    user: valkey
    entrypoint: [sh, -c]
    command:
      - >-
        exec valkey-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
        --requirepass "$$(cat /run/secrets/redis_password)"
    healthcheck:
      test: [CMD-SHELL, 'REDISCLI_AUTH=$$(cat /run/secrets/redis_password) valkey-cli ping | grep -q PONG']
      interval: 5s
    secrets: [redis_password]
    volumes: ["redis:/data"]
    ports: ["127.0.0.1:6379:6379"]

  prometheus:
    image: prom/prometheus:v2.53.3
    restart: unless-stopped
    secrets: [prometheus_token]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:11.4.0
    restart: unless-stopped
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [grafana_password]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

  demo:
    build: .
    profiles: [demo]
    depends_on:
      fourche: {condition: service_healthy}
    entrypoint: [sh, -c]
    command:
      - >-
        FOURCHE_TOKEN=$$(cat /run/secrets/demo_token)
        exec fourche demo --url http://fourche:8000 --scenario door-holds --speed 5
    healthcheck: {disable: true}
    secrets: [demo_token]

secrets:
  tokens: {file: ./deploy/secrets/tokens.json}
  redis_password: {file: ./deploy/secrets/redis_password}
  grafana_password: {file: ./deploy/secrets/grafana_password}
  prometheus_token: {file: ./deploy/secrets/prometheus_token}
  demo_token: {file: ./deploy/secrets/demo_token}

volumes:
  redis:
  prometheus:
  grafana:
