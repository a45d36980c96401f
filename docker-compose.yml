# deploy/README.md tells how to start this.
name: egglogd

x-tenants: &tenants
  type: bind
  source: ./deploy/tenants.yaml
  target: /etc/egglogd/tenants.yaml
  read_only: true
  bind: {create_host_path: false}

x-server: &server
  build: .
  command: [serve, --config, /etc/egglogd/tenants.yaml]
  mem_limit: 4g # half of it is for the tenants
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 15s # longer than --drain-time
  restart: unless-stopped

x-replica: &replica
  <<: *server
  profiles: [replicas]
  environment:
    EGGLOGD_DATABASE_URL: postgres://egglogd@postgres:5432/egglogd?sslmode=disable
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
  volumes: [*tenants]
  networks:
    default: {aliases: [replicas]} # Prometheus finds them under this name
  depends_on:
    postgres: {condition: service_healthy}

services:
  egglogd:
    <<: *server
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
    volumes: [*tenants, "sessions:/var/lib/egglogd"]

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment: # anyone on this machine may look, and there is no account
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/egglogd.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
    restart: unless-stopped

  replica-1: *replica
  replica-2: *replica
  replica-3: *replica

  postgres:
    image: postgres:17
    profiles: [replicas]
    environment:
      POSTGRES_USER: egglogd
      # The image refuses an empty password. To require it here would stop the default profile too.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, egglogd]
      interval: 5s
      retries: 12
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

  haproxy:
    image: haproxy:3.2
    profiles: [replicas]
    command: [haproxy, -f, /usr/local/etc/haproxy/haproxy.cfg]
    ports: ["127.0.0.1:50052:50052", "127.0.0.1:8081:8081"]
    volumes: ["./deploy/haproxy:/usr/local/etc/haproxy:ro"]
    depends_on: [replica-1, replica-2, replica-3]
    restart: unless-stopped

volumes:
  sessions:
  prometheus:
  postgres:
