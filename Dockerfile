FROM node:22-bookworm-slim AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /src/package.json ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
COPY config config
COPY rules rules
COPY docker/dropgate.yaml /config/dropgate.yaml
RUN mkdir bin && ln -s ../dist/dropgate.js bin/dropgate \
  && install -d -o 1000 -g 1000 -m 700 /state \
  && install -d -o 1000 -g 1000 /data /data/inbox /data/outbox
ENV PATH=/app/bin:$PATH
ENV DROPGATE_CONFIG=/config/dropgate.yaml
USER 1000:1000
VOLUME ["/state", "/data"]
EXPOSE 7363
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:7363/healthz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["dropgate"]
CMD ["run"]
