# The SQL parser is C, so the build needs cgo and the image needs glibc.
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY internal internal
RUN CGO_ENABLED=1 go build -trimpath -ldflags=-s -o /out/probdb ./cmd/probdb

FROM debian:bookworm-slim
RUN groupadd --gid 5433 probdb \
    && useradd --uid 5433 --gid probdb --no-create-home --shell /usr/sbin/nologin probdb \
    && install -d -o probdb -g probdb -m 0700 /var/lib/probdb
# Foreign servers are checked against these when they ask for sslmode verify-full.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/probdb /usr/local/bin/probdb
USER 5433:5433
ENV PROBDB_LISTEN=:5433 \
    PROBDB_HTTP=:8433 \
    PROBDB_DATA=/var/lib/probdb/data \
    PROBDB_LOG_FORMAT=json
VOLUME /var/lib/probdb
EXPOSE 5433 8433
HEALTHCHECK --interval=10s --timeout=6s --start-period=30s CMD ["probdb", "health"]
ENTRYPOINT ["probdb"]
CMD ["serve"]
