FROM node:24-bookworm-slim AS build
WORKDIR /rollcall
COPY . .
RUN npm ci --ignore-scripts --no-audit --no-fund && npx --no-install tsc --build \
  && node apps/dashboard/bundle.js

# Installs again with production dependencies only, and leaves out all but what runs.
FROM build AS prune
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf packages/*/src apps/*/src packages/*/dist/.tsbuildinfo apps/*/dist/.tsbuildinfo \
  && mkdir /runtime && mv node_modules bin packages apps package.json LICENSE /runtime

FROM node:24-bookworm-slim AS runtime
COPY deploy/init.sh /init.sh
ENTRYPOINT ["/bin/bash", "/init.sh"]
# A container is reached through its own address, not through loopback.
ENV NODE_ENV=production SERVER_ADDRESS=0.0.0.0 PATH=/rollcall/node_modules/.bin:$PATH
# Under load, Node.js 24 would grow its young heap by 60 MB more, and be no faster for it.
ENV NODE_OPTIONS=--max-semi-space-size=16
WORKDIR /rollcall
COPY --from=prune /runtime .
# The registry keeps drains and weights here. Some platforms run a container as any user, in the group root.
ENV XDG_STATE_HOME=/state
RUN install -d -o node -g root -m 770 /state
VOLUME /state
USER node
EXPOSE 8080 8761
CMD ["rollcall", "registry"]

# docker build --target config-server: the same, with the programs that fetch repositories.
FROM runtime AS config-server
USER root
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git openssh-client subversion \
  && rm -rf /var/lib/apt/lists/*
USER node
EXPOSE 8888
CMD ["rollcall", "config-server"]

# The last stage is the one that a build with no target gives.
FROM runtime
