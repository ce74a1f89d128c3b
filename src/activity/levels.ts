export const LEVEL_NAMES = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

/** The severity of a record. */
export type LevelName = (typeof LEVEL_NAMES)[number];

/** Levels as numbers, for comparing: an index into `LEVEL_NAMES`, or `OFF`. */
export type Level = number;

export const TRACE = 0;
export const DEBUG = 1;
export const INFO = 2;
export const WARN = 3;
export const ERROR = 4;
export const FATAL = 5;
/** A floor that no record reaches. */
export const OFF = 6;

export function levelOf(name: LevelName | 'off'): Level {
  return name === 'off' ? OFF : LEVEL_NAMES.indexOf(name);
}
