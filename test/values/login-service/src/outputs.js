// Every exporter at once. Each that has no output of its own is written to a file.
import { writeFileSync } from 'node:fs';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import * as sdk from '@opentelemetry/sdk-trace-base';
import { configure, shutdown } from 'overtime-apm';
import { opentelemetryExporter } from 'overtime-apm/opentelemetry';
import { pinoExporter } from 'overtime-apm/pino';
import { memoryExporter } from 'overtime-apm/testing';
import { winstonExporter } from 'overtime-apm/winston';
import pino from 'pino';
import winston from 'winston';

const bridged = new sdk.InMemorySpanExporter();
const spanProcessors = [new sdk.SimpleSpanProcessor(bridged)];
trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

const memory = memoryExporter();
const transports = [new winston.transports.File({ filename: 'winston.log' })];
configure({
  exporters: [
    { type: 'console' },
    { type: 'console', format: 'text' },
    { type: 'console', format: 'ecs' },
    { type: 'file', path: 'file.log' },
    { type: 'otlp' },
    pinoExporter(pino({ level: 'debug' }, pino.destination({ dest: 'pino.log', sync: true }))),
    winstonExporter(winston.createLogger({ level: 'debug', transports })),
    opentelemetryExporter(),
    memory,
  ],
});

export async function finish() {
  await shutdown();
  const spans = bridged
    .getFinishedSpans()
    .map(({ name, attributes, events, status }) => ({ name, attributes, events, status }));
  writeFileSync('bridge.log', JSON.stringify(spans));
  writeFileSync('memory.log', JSON.stringify([memory.records, memory.spans]));
}
