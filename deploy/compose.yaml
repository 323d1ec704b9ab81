# labcal on PostgreSQL and Redis, on 127.0.0.1:8000 for a TLS proxy on the host. docs/deployment.md has the steps.
name: labcal

x-labcal: &labcal
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  stop_grace_period: 45s
  volumes: [data:/var/lib/labcal]
  environment:
    LABCAL_URL: ${LABCAL_URL:?the address that people will use}
    # The port is published to the host's loopback only, so whatever reaches it is the proxy.
    LABCAL_TRUSTED_PROXY: "*"
    DATABASE_URL: postgres://labcal:${POSTGRES_PASSWORD:?generate one into deploy/.env}@database/labcal
    CELERY_BROKER_URL: redis://broker:6379/0
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_started }

services:
  web:
    <<: *labcal
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s
  worker:
    <<: *labcal
    command: [worker]
    deploy: { replicas: 2 }
  beat:
    <<: *labcal
    command: [beat]
  database:
    image: postgres:15
    restart: unless-stopped
    volumes: [database:/var/lib/postgresql/data]
    environment:
      POSTGRES_USER: labcal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?generate one into deploy/.env}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, labcal]
      interval: 5s
  broker:
    image: redis:7
    restart: unless-stopped
    # Jobs are rows in the database, so Redis need keep nothing.
    command: [redis-server, --save, "", --appendonly, "no"]

volumes:
  data:
  database:
