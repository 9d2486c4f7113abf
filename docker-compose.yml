# docker compose up --build, and then open http://127.0.0.1:8080/report.html
name: twohop

services:
  # Makes the database's password, once.
  secrets:
    build: .
    command:
      - sh
      - -ec
      - |
        umask 077
        test -s /secrets/password || python -c 'import secrets; print(secrets.token_hex(32))' > /secrets/password
        sed 's/^/*:*:*:twohop:/' /secrets/password > /secrets/pgpass
    volumes: ["secrets:/secrets"]

  database:
    image: postgres:15
    command: [postgres, -c, port=5432, -c, listen_addresses=0.0.0.0]
    environment:
      PGDATA: /var/lib/postgresql/data
      POSTGRES_USER: twohop
      POSTGRES_DB: twohop
      POSTGRES_PASSWORD_FILE: /secrets/password
    volumes: ["database:/var/lib/postgresql/data", "secrets:/secrets:ro"]
    depends_on:
      secrets: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=twohop]
      interval: 2s
      retries: 30
    restart: unless-stopped

  broker:
    build: .
    command: [twohop, serve]
    environment:
      TWOHOP_HOST: 0.0.0.0
      TWOHOP_PORT: "8000"
      TWOHOP_WORKERS: "2"
      TWOHOP_DATABASE: postgresql://twohop@database:5432/twohop
      TWOHOP_OPERATOR_KEY_FILE: /secrets/operator.key
      # All the simulated phones have one address.
      TWOHOP_RATE: "0"
      PGPASSFILE: /secrets/pgpass
    volumes: ["secrets:/secrets"]
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      database: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/health/ready'); assert c.getresponse().status == 200"]
      interval: 5s
      retries: 24
    restart: unless-stopped

  # Live phones in a small town, and then the strategies compared on that town.
  simulator:
    build: .
    command:
      - sh
      - -ec
      - |
        set -- --set world.population=180 --set world.initial_cases=5 --set days=16 \
          --set testing.budget=4 --set testing.start_day=8
        twohop run "$$@" --engine phones --broker http://broker:8000 --out /data/report
        twohop compare "$$@" --strategies random,1ct,2ct --seeds 20 --workers 1 --out /data/report
    environment:
      TWOHOP_OPERATOR_KEY_FILE: /secrets/operator.key
    volumes: ["results:/data", "secrets:/secrets:ro"]
    depends_on:
      broker: { condition: service_healthy }

  report:
    build: .
    # As a container's first process, Python would ignore the signal to stop.
    init: true
    command: [python, -m, http.server, "8080", --bind, 0.0.0.0, --directory, /data/report]
    volumes: ["results:/data:ro"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      simulator: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8080'); c.request('HEAD', '/report.html'); assert c.getresponse().status == 200"]
      interval: 5s

volumes:
  database:
  results:
  secrets:
