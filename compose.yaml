services:
  dropgate:
    build: .
    # The node's name, and the owner of its files in custody, must outlast the container.
    hostname: dropgate
    # Reaps what commands leave behind.
    init: true
    restart: unless-stopped
    stop_grace_period: 1m
    depends_on:
      db: { condition: service_healthy }
    environment:
      PGPASSWORD: ${DB_PASSWORD:?Set DB_PASSWORD, for example in a file named .env}
    ports: ['127.0.0.1:7363:7363']
    volumes:
      - ./docker/compose:/config:ro
      - state:/state
      - data:/data

  db:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: dropgate
      POSTGRES_DB: dropgate
      POSTGRES_PASSWORD: ${DB_PASSWORD:?Set DB_PASSWORD, for example in a file named .env}
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, dropgate]
      interval: 5s
    volumes:
      - db:/var/lib/postgresql/data

volumes:
  state:
  data:
  db:
