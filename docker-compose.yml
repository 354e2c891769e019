# Neo4j for Laneflow, in place of the managed server. docs/database.md says how to use it.
#
#   NEO4J_PASSWORD=... docker compose up --wait                 Neo4j
#   NEO4J_PASSWORD=... docker compose --profile dask up --wait  and a Dask cluster for sweeps

name: laneflow

x-dask: &dask
  profiles: [dask]
  build:
    context: .
    # Workers need the same Laneflow as the command that sends them work, so the image is built from this folder.
    dockerfile_inline: |
      FROM python:${PYTHON_VERSION:-3.11}-slim
      RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1
      WORKDIR /source
      COPY pyproject.toml README.md LICENSE *.py py.typed ./
      COPY commands commands
      COPY cypher cypher
      COPY ingest ingest
      COPY planner planner
      RUN pip install --no-cache-dir ".[dask]" && useradd --create-home laneflow
      USER laneflow
      WORKDIR /home/laneflow
  restart: unless-stopped

services:
  neo4j:
    image: neo4j:5.26.30-community
    restart: unless-stopped
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j-data:/data
    environment:
      # The image splits this at each slash, so it refuses a password that has one.
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to at least 8 characters, with no slash}
      NEO4J_server_memory_heap_max__size: ${LANEFLOW_HEAP:-1100m}
      NEO4J_server_memory_pagecache_size: 256m
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      NEO4J_internal_dbms_cypher__ip__blocklist: 0.0.0.0/0,::/0
      NEO4J_db_tx__log_preallocate: "false"
      NEO4J_db_tx__log_rotation_retention__policy: keep_none
    healthcheck:
      test: [CMD-SHELL, 'NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#*/}" cypher-shell "RETURN 1"']
      interval: 10s
      timeout: 20s
      retries: 6
      start_period: 60s

  dask-scheduler:
    <<: *dask
    command: [dask, scheduler]
    # A scheduler runs any code that it is sent, so it must stay on loopback.
    ports:
      - 127.0.0.1:8786:8786

  dask-worker:
    <<: *dask
    # Left to itself, Dask gives a worker of one thread only one core's share of the memory, and restarts it past that.
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --memory-limit, "${DASK_WORKER_MEMORY:-4GB}"]
    depends_on: [dask-scheduler]
    deploy:
      replicas: ${DASK_WORKERS:-2}
      resources:
        limits:
          memory: ${DASK_WORKER_MEMORY:-4GB}

volumes:
  neo4j-data:
