import { readFileSync } from 'node:fs';
import { findUpwards } from './config-file.js';
import { decodeText } from './decode.js';
import { environmentConfig } from './environment.js';
import type { ExporterConfig } from './exporter-schema.js';
import { signalsInEnvironment } from './otlp-environment.js';
import type { Config } from './schema.js';

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function overlaid(lower: unknown, upper: unknown): unknown {
  // `"recorder": true` switches it on, and keeps the settings that a lower layer has for it.
  if (upper === undefined || (upper === true && isPlain(lower))) return lower;
  if (!isPlain(lower) || !isPlain(upper)) return upper;
  const keys = [...new Set([...Object.keys(lower), ...Object.keys(upper)])];
  return Object.fromEntries(keys.map((key) => [key, overlaid(lower[key], upper[key])]));
}

/** `upper` over `lower`. Objects merge and lists replace, but no layer can unmask a name. */
export function overlay(lower: Config, upper: Config): Config {
  const redact = upper.redact && [...new Set([...(lower.redact ?? []), ...upper.redact])];
  return overlaid(lower, { ...upper, redact }) as Config;
}

function packageName(): string | undefined {
  try {
    const manifest = findUpwards('package.json', process.cwd())!;
    const { name } = JSON.parse(decodeText(readFileSync(manifest))) as { name?: unknown };
    return typeof name === 'string' && name !== '' ? name : undefined;
  } catch {
    return undefined;
  }
}

function defaults(): Config {
  const signals = signalsInEnvironment();
  return {
    service: packageName() ?? 'unknown_service:node',
    level: process.env.NODE_ENV === 'production' ? 'info' : 'debug',
    exporters: [
      { type: 'console' },
      ...(signals.length > 0 ? [{ type: 'otlp' as const, signals }] : []),
    ],
  };
}

/** An exporter's options with `consoleFormat` applied. As in a file, JSON brings the statistics. */
export function withConsoleFormat(exporter: ExporterConfig, config: Config): ExporterConfig {
  const format = config.consoleFormat;
  if (exporter.type !== 'console' || exporter.format || format === undefined) return exporter;
  return { stats: format === 'json', ...exporter, format };
}

/** The defaults, the file over them, and the environment over that. It is plain JSON. */
export function effectiveConfig(file: Config): Config {
  return overlay(overlay(defaults(), file), environmentConfig(file));
}
