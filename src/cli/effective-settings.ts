import { LEVEL_NAMES } from '../activity/levels.js';
import { maskedEndpoint } from '../exporters/otlp/credentials.js';
import { safeText } from '../format/safe-text.js';
import { safeUrl } from '../format/url.js';
import { effectiveConfig, withConsoleFormat } from '../profiles/layers.js';
import { otlpSettings } from '../profiles/otlp-environment.js';
import { Profiles } from '../profiles/profiles.js';
import type { Config } from '../profiles/schema.js';
import { REDACTED, isSecretName } from '../secrets/names.js';

const MAX_TEXT_LENGTH = 2048;

/** A config as the application would run with it, safe to paste into a bug report. */
export function effectiveSettings(file: Config): object {
  const { $schema: _schema, apply: _apply, exporters = [], ...config } = effectiveConfig(file);
  return {
    ...config,
    profiles: resolvedProfiles(file),
    exporters: exporters.map((exporter) =>
      masked(
        exporter.type === 'otlp'
          ? { type: 'otlp', ...otlpSettings(exporter, false) }
          : withConsoleFormat(exporter, config),
      ),
    ),
  };
}

/** Default and the file's own profiles, with what they inherit filled in. */
function resolvedProfiles(file: Config): object {
  const profiles = new Profiles(file);
  const names = ['Default', ...Object.keys(file.profiles ?? {})];
  return Object.fromEntries(
    names.map((name) => {
      const { learnsThreshold, ...profile } = profiles.get(name)!;
      const fixed =
        profile.executionTimeThreshold === Infinity ? 0 : profile.executionTimeThreshold;
      const resolved = {
        ...profile,
        executionTimeThreshold: learnsThreshold ? 'auto' : fixed,
        level: LEVEL_NAMES[profile.level] ?? 'off',
        exceptionLevel: LEVEL_NAMES[profile.exceptionLevel] ?? 'off',
      };
      return [name, resolved];
    }),
  );
}

/** Every header is masked, since vendors put credentials under names of their own, or in the URL. */
function masked(value: unknown, isSecret = false): unknown {
  if (Array.isArray(value)) return value.map((item) => masked(item, isSecret));
  if (typeof value === 'object' && value !== null) {
    return Object.fromEntries(
      Object.entries(value).map(([key, inner]) => [
        key,
        !isSecret && key === 'url' && 'headers' in value
          ? maskedEndpoint(inner)
          : masked(inner, isSecret || key === 'headers' || isSecretName(key)),
      ]),
    );
  }
  if (typeof value !== 'string') return value;
  if (isSecret) return REDACTED;
  return /^https?:/i.test(value) ? safeUrl(value) : safeText(value, MAX_TEXT_LENGTH);
}
