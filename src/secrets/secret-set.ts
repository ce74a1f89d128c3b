import { noticeOnce } from '../activity/notice.js';
import type { Stretch } from './stretches.js';

/** Anything shorter turns up in ordinary text by chance. */
export const MIN_SECRET_LENGTH = 6;
/** A secret is found by this much of its start, so a copy that was cut short is found too. */
const PREFIX_LENGTH = 64;
const MAX_SECRET_LENGTH = 8192;
/** What often stands under a secret name, and is a word of every log. */
const ORDINARY =
  /^(?:password|secret|bearer|postgres|include|same-origin|undefined|required|optional|enabled|disabled|default|\[?redacted\]?)$/i;

function secretIn(text: string): string {
  return text.slice(0, MAX_SECRET_LENGTH).trim();
}

/** The text as it would stand in JSON, in a URL and in a form. */
function spellingsOf(text: string): string[] {
  if (/^[\w.-]*$/.test(text)) return [text];
  const inForm = new URLSearchParams({ _: text }).toString().slice('_='.length);
  const inUrl = encodeURIComponent(Buffer.from(text).toString());
  return [...new Set([text, JSON.stringify(text).slice(1, -1), inUrl, inForm])];
}

/** A bounded set of strings that are known to be secret. */
export class SecretSet {
  /** Made for the first secret, as most sets never get one. */
  private secrets: Set<string> | undefined = undefined;
  private readonly spellings: { readonly secret: string; readonly prefix: string }[] = [];

  /** `source` completes the notice for a set that is full. */
  constructor(
    private readonly limit: number,
    private readonly source: string,
  ) {}

  get size(): number {
    return this.secrets?.size ?? 0;
  }

  has(text: string): boolean {
    return this.secrets?.has(secretIn(text)) === true;
  }

  add(text: string): void {
    const secret = secretIn(text);
    if (secret.length < MIN_SECRET_LENGTH || this.secrets?.has(secret) || ORDINARY.test(secret))
      return;
    if (this.size >= this.limit) {
      return noticeOnce(
        `Only the first ${this.limit} secrets of ${this.source} are masked by value.`,
      );
    }
    // A slice would keep in memory the whole body that it was cut from.
    const own = Buffer.from(secret, 'utf16le').toString('utf16le');
    (this.secrets ??= new Set()).add(own);
    for (const each of spellingsOf(own)) {
      this.spellings.push({ secret: each, prefix: each.slice(0, PREFIX_LENGTH) });
    }
  }

  /** Finds each copy of a secret in `text`. */
  find(text: string, found: Stretch[]): void {
    for (const { secret, prefix } of this.spellings) {
      if (prefix.length > text.length) continue;
      for (let start = text.indexOf(prefix); start >= 0;) {
        let end = start + prefix.length;
        while (end < text.length && text[end] === secret[end - start]) end++;
        found.push([start, end]);
        start = text.indexOf(prefix, end);
      }
    }
  }
}
