# PROBDB_PASSWORD=secret docker compose up --build
# Add "--profile postgres" before "up" for a PostgreSQL to attach as a foreign server.
services:
  probdb:
    build: .
    image: probdb
    restart: unless-stopped
    environment:
      PROBDB_PASSWORD: ${PROBDB_PASSWORD:?set PROBDB_PASSWORD to the password of the user probdb}
      PROBDB_MEMORY_LIMIT: ${PROBDB_MEMORY_LIMIT:-}
    ports:
      - "127.0.0.1:5433:5433"
      - "127.0.0.1:8433:8433"
    volumes:
      - probdb-data:/var/lib/probdb
    healthcheck:
      test: ["CMD", "probdb", "health"]
      interval: 10s
      timeout: 6s
      start_period: 30s
    stop_grace_period: 30s
    read_only: true
    tmpfs:
      - /tmp:size=512m,mode=1777
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    profiles: [postgres]
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: dw
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-${PROBDB_PASSWORD}}
    ports:
      - "127.0.0.1:5434:5432"
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres", "-d", "dw"]
      interval: 10s

volumes:
  probdb-data:
  postgres-data:
