# docker compose up, start ../orders/express.js, and open http://localhost:16686.
# This file has not been run by this project: its tests use receivers of their own.
services:
  collector:
    image: otel/opentelemetry-collector:0.123.0
    command: ['--config=/etc/collector.yaml']
    volumes: ['./collector.yaml:/etc/collector.yaml:ro']
    ports: ['127.0.0.1:4318:4318']
    depends_on: [jaeger]
  jaeger:
    image: jaegertracing/jaeger:2.5.0
    ports: ['127.0.0.1:16686:16686']
