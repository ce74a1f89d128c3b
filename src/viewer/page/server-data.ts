import { useEffect, useRef, useState } from 'preact/hooks';
import type { Status } from '../api.js';
import { visible, visibleLines } from '../../logs/visible-text.js';

const POLL_MS = 1000;
const POLL_WHILE_READING_MS = 300;
/** An answer that took a search of the files is renewed only after so many times as long. */
const REST_FACTOR = 4;

export interface Answer<Data> {
  /** The latest answer. While a changed question is on its way, this is still the old one's. */
  readonly data?: Data;
  readonly error?: string;
  readonly text?: string;
  /** The question that `data` answers. */
  readonly path?: string | undefined;
}

export function useStatus(): Answer<Status> {
  const [answer, setAnswer] = useState<Answer<Status>>({});
  useEffect(() => {
    let timer: number;
    const poll = async (): Promise<void> => {
      // A page in the background gets no frames, and so asks for nothing.
      await new Promise(requestAnimationFrame);
      const next = await ask<Status>('/api/status');
      setAnswer((before) => ({ data: before.data, ...next }));
      timer = setTimeout(poll, next.data?.reading ? POLL_WHILE_READING_MS : POLL_MS);
    };
    void poll();
    return () => clearTimeout(timer);
  }, []);
  return answer;
}

/** Asks again whenever `version` changes, but never while the same question is unanswered. */
export function useAnswer<Data>(path: string, version: string): Answer<Data> {
  const [answer, setAnswer] = useState<Answer<Data>>({});
  const asked = useRef({ path: '', version: '', restsUntil: 0, waiting: new AbortController() });
  useEffect(() => () => asked.current.waiting.abort(), []);
  useEffect(() => {
    const last = asked.current;
    const isSame = last.path === path;
    if (isSame && (last.restsUntil === Infinity || last.version === version)) return undefined;
    const send = (): void => {
      last.waiting.abort();
      const question = { path, version, restsUntil: Infinity, waiting: new AbortController() };
      const sentAt = performance.now();
      asked.current = question;
      void ask(path, answer, question.waiting.signal).then((next) => {
        question.restsUntil = performance.now() + (performance.now() - sentAt) * REST_FACTOR;
        if (asked.current === question)
          setAnswer((before) => ({ data: before.data, path: before.path, ...next }));
      });
    };
    if (!isSame) return send();
    const timer = setTimeout(send, last.restsUntil - performance.now());
    return () => clearTimeout(timer);
  }, [path, version, answer]);
  return answer;
}

/** `value`, except that it stays as it was for as long as `isHeld`. */
export function useHeld<Value>(value: Value, isHeld: boolean): Value {
  const held = useRef(value);
  if (!isHeld) held.current = value;
  return held.current;
}

/** An unchanged answer keeps its data object, so that nothing derived from it is made again. */
async function ask<Data>(
  path: string,
  before: Answer<Data> = {},
  signal: AbortSignal | null = null,
): Promise<Answer<Data>> {
  try {
    const response = await fetch(path, { signal });
    const text = await response.text();
    if (!response.ok) return { error: text };
    return { path, text, data: text === before.text ? before.data : JSON.parse(text, madeVisible) };
  } catch {
    return { error: 'The viewer does not answer.' };
  }
}

/** Preact keeps markup out. This keeps out the characters that hide or reorder text. */
function madeVisible(key: string, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return key === 'stack' ? visibleLines(value).join('\n') : visible(value);
}
