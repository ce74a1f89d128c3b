import type { LibraryFile } from '../../activity/loaded-modules.js';

export type Method<Self = unknown> = (this: Self, ...args: unknown[]) => unknown;

/** One file of a driver's package, and what to do to its exports when the application loads it. */
export interface DriverFile extends LibraryFile {
  // oxlint-disable-next-line typescript/no-explicit-any -- each file has exports of its own
  instrument(exports: any): void;
}

/** What one file in `drivers` exports. It translates its driver's events, and keeps no state. */
export interface Driver {
  readonly files?: readonly DriverFile[];
  /** For what needs no file, such as subscribing to a channel. It is called once. */
  start?(): void;
}
