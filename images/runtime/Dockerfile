# The driver and the executors: Firesteel, Python and PySpark, with no JVM. The build context is the repository's root.

# The stage or image that holds /firesteel. `images/build --binaries` makes one from a build on the host.
ARG BINARIES=compile

FROM docker.io/library/debian:bookworm-slim AS compile
RUN apt-get update && apt-get install -y --no-install-recommends \
    ca-certificates cargo-web gcc libc6-dev libprotobuf-dev protobuf-compiler rustc-web
WORKDIR /src
COPY . .
RUN --mount=type=cache,id=firesteel-runtime,target=/cache \
    CARGO_HOME=/cache/cargo cargo build --release --locked --package firesteel --target-dir /cache/target \
 && cp /cache/target/release/firesteel /

FROM ${BINARIES} AS binaries

FROM docker.io/library/debian:bookworm-slim
# The user and the working folder are those of Apache Spark's images.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates python3-venv tini tzdata \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 185 --gid 0 --home-dir /opt/spark/work-dir spark \
 && install -d -o spark -g 0 -m 775 /opt/spark/work-dir
# pip compiles the bytecode, which a pod could neither write nor keep.
RUN python3 -m venv /opt/venv \
 && /opt/venv/bin/pip install --no-cache-dir 'pyspark[connect]==4.3.0' 'pandas==2.3.3' \
 && rm -r /opt/venv/lib/python3.11/site-packages/pyspark/jars
COPY runtime/python/firesteel /opt/venv/lib/python3.11/site-packages/firesteel
RUN /opt/venv/bin/python -m compileall -q /opt/venv/lib/python3.11/site-packages/firesteel
ENV PATH=/opt/venv/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    PYSPARK_PYTHON=/opt/venv/bin/python PYTHONUNBUFFERED=1 LANG=C.UTF-8
WORKDIR /opt/spark/work-dir
USER 185
ENTRYPOINT ["tini", "--", "firesteel"]
# Last, so that a new binary rebuilds nothing else.
COPY --from=binaries /firesteel /usr/local/bin/
