# From the top of the repository: docker build -f docker/Dockerfile -t erizo-one .

# Any Debian image with Node 20.19 or later and npm.
ARG BASE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
RUN apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
    g++ cmake ninja-build pkg-config libnice-dev libsrtp2-dev libssl-dev zlib1g-dev libzstd-dev \
    dbus-x11
WORKDIR /opt/erizo-one
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY scripts scripts
COPY CMakeLists.txt ./
COPY native native
RUN node scripts/build-addon.js
COPY tsconfig.json LICENSE ./
COPY lib lib
COPY docker/healthcheck.js ./
RUN node scripts/build.js --quick \
  && npm uninstall --omit=dev --ignore-scripts --no-audit --no-fund cmake-js node-addon-api \
  && rm -r node_modules/better-sqlite3/deps node_modules/better-sqlite3/src \
  && mkdir /runtime \
  && cp -a --parents LICENSE package.json healthcheck.js dist node_modules \
    build/Release/erizo.node /runtime

FROM ${BASE_IMAGE}
# libnice depends, at several removes, on a session bus. Without dbus-x11 apt picks systemd's.
RUN apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
    libnice10 libsrtp2-1 dbus-x11 ffmpeg \
  && apt-get clean \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin erizo \
  && install -d -o erizo -g erizo -m 700 /data \
  && ln -s /opt/erizo-one/dist/cli/main.js /usr/local/bin/erizo
COPY --from=build /runtime /opt/erizo-one

ENV NODE_ENV=production ERIZO_HOST=0.0.0.0 ERIZO_DATA_DIR=/data
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 3001/tcp 40000/udp 40000/tcp
HEALTHCHECK --interval=15s --timeout=10s --start-period=20s \
  CMD ["node", "/opt/erizo-one/healthcheck.js"]
ENTRYPOINT ["erizo"]
CMD ["start"]
