# docker compose up --build, then http://127.0.0.1:8000. See docs/guides/operator.md.

# Docker's default keeps every line for ever, and the service writes one for each request.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-smilefit: &smilefit
  build: .
  environment:
    SMILEFIT_DATABASE_URL: postgresql://smilefit:${POSTGRES_PASSWORD:-smilefit}@postgres/smilefit
    SMILEFIT_BROKER_URL: redis://redis:6379/0
    SMILEFIT_API_KEYS: ${SMILEFIT_API_KEYS:-}
    # Other containers reach the service as http://api:8000.
    SMILEFIT_ALLOWED_HOSTS: api,${SMILEFIT_ALLOWED_HOSTS:-}
    SMILEFIT_ROOT_PATH: ${SMILEFIT_ROOT_PATH:-}
    SMILEFIT_MAX_QUEUED_JOBS: ${SMILEFIT_MAX_QUEUED_JOBS:-}
    SMILEFIT_MAX_JOB_SECONDS: ${SMILEFIT_MAX_JOB_SECONDS:-}
    SMILEFIT_MAX_REQUEST_SECONDS: ${SMILEFIT_MAX_REQUEST_SECONDS:-}
    SMILEFIT_LEASE_SECONDS: ${SMILEFIT_LEASE_SECONDS:-}
    SMILEFIT_LOG_LEVEL: ${SMILEFIT_LOG_LEVEL:-}
  logging: *logging
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-after-migration: &after-migration
  migration:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  api:
    <<: *smilefit
    # Without keys this is safe only because the port is published on loopback alone.
    command: [smilefit, serve, --host, 0.0.0.0, --port, "8000", --allow-anonymous, --processes, "2"]
    ports: ["127.0.0.1:8000:8000"]
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:8000/readyz")
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *smilefit
    command: [smilefit, worker]
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      # Passes if a worker on this host answers through the broker.
      test:
        - CMD-SHELL
        - celery --broker "$$SMILEFIT_BROKER_URL" inspect ping --timeout 3 | grep -q "@$$(uname -n)"
      interval: 30s
      timeout: 20s
      start_period: 30s

  migration:
    <<: *smilefit
    command: [smilefit, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:16
    user: postgres
    logging: *logging
    environment:
      POSTGRES_USER: smilefit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-smilefit}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      # Over TCP: while it creates the database, the image runs a server that has only a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, smilefit]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    user: redis
    logging: *logging
    volumes: ["redis:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 3s
      retries: 20

volumes:
  postgres:
  redis:
