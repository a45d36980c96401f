FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
# grpcnotrace leaves out gRPC's tracing pages, which nothing serves.
RUN CGO_ENABLED=0 go build -tags grpcnotrace -ldflags "-s -w -X main.version=$VERSION" -o /out/egglogd ./cmd/egglogd
RUN mkdir -p /out/state/egglogd

FROM scratch
# The certificates verify a PostgreSQL server that speaks TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/egglogd /usr/local/bin/egglogd
COPY --from=build --chown=65532:65532 /out/state /var/lib
USER 65532:65532
# Without a database, sessions go to /var/lib/egglogd.
ENV XDG_STATE_HOME=/var/lib
ENV EGGLOGD_GRPC_ADDR=:50051 EGGLOGD_HTTP_ADDR=:8080 EGGLOGD_ADMIN_ADDR=:9464
EXPOSE 50051 8080 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["/usr/local/bin/egglogd", "health"]
ENTRYPOINT ["/usr/local/bin/egglogd"]
CMD ["serve"]
