# This image has not been built. Its steps were only run by hand, outside Docker.
#
#   docker build --tag sql2cosmos .
#   docker run --rm --user "$(id -u):$(id -g)" --volume "$PWD:/work" sql2cosmos run orders.yaml

# DuckDB's native library is built for glibc, so this is Debian and not Alpine.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /opt/sql2cosmos

COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts

COPY tsconfig.json ./
COPY shared shared
COPY stages stages
COPY pipelines pipelines
RUN npm run build && npm ci --omit=dev --ignore-scripts

FROM ${BASE_IMAGE}
WORKDIR /opt/sql2cosmos

COPY package.json LICENSE ./
COPY --from=build /opt/sql2cosmos/node_modules node_modules
COPY --from=build /opt/sql2cosmos/dist dist

# For the pipeline file, its .env and a staging folder.
RUN install --directory --owner node --group node /work
WORKDIR /work
USER node

# Without a shell in between, SIGTERM reaches the command, which saves its progress.
ENTRYPOINT ["node", "/opt/sql2cosmos/dist/pipelines/cli.js"]
CMD ["--help"]
