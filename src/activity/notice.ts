import { writeSync } from 'node:fs';
import { escapeControls } from './escape.js';
import { handOver, isCaptured } from './captured-output.js';
import { withOwnWork } from './on-stack.js';

const STDERR = 2;
const MAX_REMEMBERED = 200;
const shown = new Set<string>();

/** Tells the operator about our own state, on stderr. It bypasses the exporters and never throws. */
export function notice(text: string): void {
  try {
    const line = `overtime-apm: ${escapeControls(text)}\n`;
    if (!isCaptured('stderr') || !handOver('stderr', line)) writeSync(STDERR, line);
  } catch {
    // With stderr gone there is nobody left to tell.
  }
}

/** A notice that is shown once, however often it happens. */
export function noticeOnce(text: string): void {
  if (shown.has(text) || shown.size > MAX_REMEMBERED) return;
  shown.add(text);
  notice(shown.size > MAX_REMEMBERED ? 'Further one-time notices are not shown.' : text);
}

/** The message of something thrown, for a notice. */
export function reasonOf(thrown: unknown): string {
  try {
    const { message, code } = Object(thrown) as Partial<NodeJS.ErrnoException>;
    return String(message || code || thrown).slice(0, 300);
  } catch {
    return 'an unprintable value was thrown';
  }
}

/** Reports a fault in our own code, which must not reach the application. */
export function contain(fault: unknown): void {
  try {
    noticeOnce(`A record was lost to an internal error: ${reasonOf(fault)}`);
  } catch {
    // The fault was a stack overflow, and there is no room to report it either.
  }
}

/** `action` as a callback for a timer or an event, where a throw would end the process. */
export function contained(action: () => void): () => void {
  return () => {
    try {
      withOwnWork(true, action);
    } catch (fault) {
      contain(fault);
    }
  };
}
