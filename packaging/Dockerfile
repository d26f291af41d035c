# From the project's root: docker build -f packaging/Dockerfile -t sojourn .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=0.0.0-dev
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /image/sojourn ./cmd/sojourn \
 && install -d -m 700 -o 65532 -g 65532 /image/data \
 && install -d -m 1777 /image/tmp \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt

FROM scratch
COPY --from=build /image/ /
USER 65532:65532
ENV SOJOURN_DATA=/data SOJOURN_LISTEN=0.0.0.0:8420
VOLUME /data
EXPOSE 8420
ENTRYPOINT ["/sojourn"]
CMD ["serve"]
