# Copy pvportal.env to .env, fill it in, then: docker compose up --build --detach
x-pvportal: &pvportal
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    DATABASE_URL: postgres://pvportal:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/pvportal
    REDIS_URL: redis://redis:6379/0
  volumes:
    - data:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started

services:
  web:
    <<: *pvportal
    command: web --host 0.0.0.0
    # Only a proxy on this machine may reach it, since its X-Forwarded headers are believed.
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 30s
      timeout: 10s
      start_period: 60s
  worker:
    <<: *pvportal
    command: worker
  quick-worker:
    <<: *pvportal
    command: worker --quick-only
  scheduler:
    <<: *pvportal
    command: scheduler
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: pvportal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pvportal]
      interval: 5s
      retries: 20
  redis:
    image: redis:7.2
    restart: unless-stopped
    # Its messages only wake workers, so nothing needs saving.
    command: [redis-server, --save, ""]

volumes:
  data:
  postgres:
