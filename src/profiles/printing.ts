import { noticeOnce } from '../activity/notice.js';
import { DEFAULT_PRINTING, type Printing } from '../activity/settings.js';
import type { FormatterEntry } from './options.js';
import type { Config } from './schema.js';

/** People write several names in one string. */
function namesIn(list: readonly string[] = []): string[] {
  return list.flatMap((entry) => entry.split(/[,;|\n]/)).map((name) => name.trim());
}

/** Other loggers take paths, such as `user.iban` and `*.iban`. The last name is what we can mask. */
function withLastStep(name: string): string[] {
  if (/\s/.test(name)) {
    noticeOnce(`redact takes "${name}" as one name. If it is several, put commas between them.`);
  }
  return [name, name.split(/[.[]/).findLast((step) => /\p{L}/u.test(step)) ?? name];
}

/** The settings that say how values are printed and masked. */
export function compilePrinting(config: Config, formatters: readonly FormatterEntry[]): Printing {
  return {
    limits: { ...DEFAULT_PRINTING.limits, ...config.values },
    formatters: new Map(formatters.map(([type, formatter]) => [type.prototype, formatter])),
    redact: namesIn(config.redact).flatMap(withLastStep),
    reveal: namesIn(config.reveal),
    personalData: config.personalData === true,
  };
}
