# The operator. The build context is the repository's root.

# The stage or image that holds /firesteel-operator. `images/build --binaries` makes one from a build on the host.
ARG BINARIES=compile

FROM docker.io/library/debian:bookworm-slim AS compile
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates cargo-web gcc libc6-dev rustc-web
WORKDIR /src
COPY . .
RUN --mount=type=cache,id=firesteel-operator,target=/cache \
    CARGO_HOME=/cache/cargo cargo build --release --locked --package firesteel-operator --target-dir /cache/target \
 && cp /cache/target/release/firesteel-operator /

FROM ${BINARIES} AS binaries

FROM docker.io/library/debian:bookworm-slim
USER 65532:65532
ENTRYPOINT ["firesteel-operator"]
COPY --from=binaries /firesteel-operator /usr/local/bin/
