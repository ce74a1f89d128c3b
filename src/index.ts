export type { LevelName } from './activity/levels.js';
export type { LogRecord, Value } from './activity/record.js';
