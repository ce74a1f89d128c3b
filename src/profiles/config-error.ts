export type KeyPath = readonly (string | number)[];

/** One mistake in a config, at the key that `path` leads to as the user spelt it. */
export interface Problem {
  readonly path: KeyPath;
  readonly text: string;
}

const MAX_PROBLEMS_SHOWN = 10;

/** A config that cannot be used. Its message is all that a reader needs, so it has no stack. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';

  constructor(...lines: string[]) {
    const hidden = lines.length - MAX_PROBLEMS_SHOWN;
    super(
      [...lines.slice(0, MAX_PROBLEMS_SHOWN), ...(hidden > 0 ? [`… and ${hidden} more`] : [])].join(
        '\n',
      ),
    );
    this.stack = `overtime-apm cannot use its configuration.\n${this.message}`;
  }
}

/** `request.rules[0].match` */
export function pathText(path: KeyPath): string {
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${step.slice(0, 80)}`,
  );
  return steps.join('').replace(/^\./, '') || 'the configuration';
}
