import { types } from 'node:util';
import type { ErrorInfo } from '../activity/record.js';
import { escapeControls } from '../activity/escape.js';
import { classNameOf, inheritedData, isError, ownData, prototypesOf } from './reflection.js';
import { messageToShow } from './reworded.js';
import { safeText } from './safe-text.js';

const MAX_MESSAGE_LENGTH = 1000;
const MAX_FRAMES = 30;
const MAX_FRAME_LENGTH = 400;
const MAX_STACK_READ = 32_000;
/** Causes and members of an AggregateError, in all. */
const MAX_RELATED = 5;

/** The frames that timing a call puts between the application's own. */
const OUR_FRAME = /[\\/]overtime-apm[\\/]dist[\\/]|^ +at AsyncLocalStorage\.run \(node:/;

function stringData(error: Error, key: 'name' | 'message'): string | undefined {
  // DOMException, the class of AbortError, keeps both behind getters of Node's own.
  const isDom = Object.getPrototypeOf(error) === DOMException.prototype;
  const value = isDom ? error[key] : inheritedData(error, key);
  return typeof value === 'string' ? value : undefined;
}

function rawStack(error: Error): string {
  const { value, get } = Object.getOwnPropertyDescriptor(error, 'stack') ?? {};
  // From Node 22 on the stack is behind a getter of V8's. One of the application's is left alone.
  const isNative = get && Function.prototype.toString.call(get).includes('[native code]');
  const stack: unknown = isNative ? get.call(error) : value;
  return typeof stack === 'string' ? stack : '';
}

export function errorType(error: Error): string {
  const name = stringData(error, 'name');
  const [prototype] = prototypesOf(error);
  const type = (name !== 'Error' && name) || (prototype && classNameOf(prototype)) || 'Error';
  return escapeControls(type.slice(0, 100));
}

/** `TypeError: no such order`, on one line. */
export function headingOf({ type, message }: ErrorInfo): string {
  return message === '' ? type : `${type}: ${escapeControls(message)}`;
}

export function summarizeError(error: Error, length = MAX_MESSAGE_LENGTH): ErrorInfo {
  const code = ownData(error, 'code');
  const hasCode = typeof code === 'string' || typeof code === 'number';
  const message = messageToShow(error, stringData(error, 'message') ?? '');
  return {
    type: errorType(error),
    message: safeText(message, length, 'error'),
    code: hasCode ? safeText(String(code), 100, 'code') : undefined,
  };
}

/** The same for an error that was thrown. A message behind a getter is taken from the stack. */
export function summarizeThrown(error: Error): ErrorInfo {
  const summary = summarizeError(error);
  if (stringData(error, 'message') !== undefined) return summary;
  const [heading] = rawStack(error).slice(0, MAX_STACK_READ).split('\n    at ', 1);
  const message = /^.*?: ([^]*)/.exec(heading!)?.[1] ?? '';
  return { ...summary, message: safeText(message, MAX_MESSAGE_LENGTH, 'error') };
}

function framesOf(error: Error): string[] {
  const stack = rawStack(error);
  // The frames are what follows the message, which may itself have lines that look like frames.
  const message = stringData(error, 'message') ?? '';
  const messageAt = message.includes('\n') ? stack.lastIndexOf(message) : -1;
  const from = messageAt < 0 ? 0 : messageAt + message.length;
  return stack
    .slice(from, from + MAX_STACK_READ)
    .split('\n')
    .filter((line) => line.startsWith('    at ') && !OUR_FRAME.test(line))
    .slice(0, MAX_FRAMES)
    .map((line) => escapeControls(safeText(line, MAX_FRAME_LENGTH, 'code')));
}

function relatedTo(error: Error): [label: string, value: unknown][] {
  const related: [string, unknown][] = [];
  const cause = ownData(error, 'cause');
  if (cause !== undefined) related.push(['Caused by', cause]);
  const members = ownData(error, 'errors');
  if (!types.isProxy(members) && Array.isArray(members)) {
    for (let index = 0; index < Math.min(members.length, MAX_RELATED); index++) {
      related.push(['Includes', ownData(members, index)]);
    }
  }
  return related;
}

/** The stack of `error` and of its causes. `show` prints a cause that is no error. */
export function stackOf(error: Error, show: (value: unknown) => string): string {
  const lines = [headingOf(summarizeThrown(error)), ...framesOf(error)];
  const seen = new Set<unknown>([error]);
  const queue = relatedTo(error);
  for (const [label, value] of queue) {
    if (seen.has(value)) continue;
    if (seen.add(value).size > MAX_RELATED + 1) {
      lines.push('… and further causes');
      break;
    }
    if (isError(value)) {
      lines.push(`${label}: ${headingOf(summarizeThrown(value))}`, ...framesOf(value));
      queue.push(...relatedTo(value));
    } else {
      lines.push(`${label}: ${show(value)}`);
    }
  }
  return lines.join('\n');
}
