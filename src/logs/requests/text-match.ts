import type { LogRecord } from '../../activity/record.js';
import { clip } from '../model/clip.js';
import { urlDecoded, visitLeaves } from './traits.js';

const BEFORE_MATCH = 40;

/**
 * Finds a text, in either case, in what the application put into a record. The record's times,
 * field names and parts of ids are left out, or any number would be found everywhere.
 */
export class TextMatch {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text.toLowerCase();
  }

  isIn(text: string | undefined): boolean {
    return text !== undefined && text.toLowerCase().includes(this.#text);
  }

  /** The place that has the text, in words. It is empty for what a request's row shows anyway. */
  find(record: LogRecord): string | undefined {
    const { kind, activity, source, message, http, db, error, requestId, traceId } = record;
    const isOwn = activity === 'request';
    const url = http?.url;
    const heading = error && `${error.type}: ${error.message}`;
    if (requestId?.toLowerCase() === this.#text || traceId === this.#text) return '';
    if (this.isIn(url) || (url?.includes('%') && this.isIn(urlDecoded(url)))) {
      return isOwn ? '' : this.#around(url!);
    }
    if (this.isIn(heading) || this.isIn(error?.code)) return isOwn ? '' : this.#around(heading!);
    if (this.isIn(db?.statement)) return this.#around(db!.statement!);
    if (this.isIn(source)) return isOwn ? '' : this.#around(source);
    if (kind === 'message' && this.isIn(message)) return this.#around(message);
    if (this.isIn(record.chain?.[0]?.http?.url)) return '';
    const open = record.chain?.find(({ name }) => this.isIn(name));
    return open ? this.#around(open.name) : this.#findValue(record, isOwn ? '' : `${source}: `);
  }

  #findValue({ args, returnValue, properties, db }: LogRecord, owner: string): string | undefined {
    if (!args && !properties && !db && returnValue === undefined) return undefined;
    let found: string | undefined;
    const look = (name: string, value: string): void => {
      if (found === undefined && this.isIn(value)) found = `${name} = ${this.#around(value)}`;
    };
    visitLeaves('', properties, look);
    if (found !== undefined) return clip(found);
    visitLeaves('', args, look);
    visitLeaves('returnValue', returnValue, look);
    visitLeaves('values', db?.values, look);
    return found && clip(owner + found);
  }

  #around(text: string): string {
    const from = text.toLowerCase().indexOf(this.#text) - BEFORE_MATCH;
    return clip(from > 0 && text.length > 200 ? `…${text.slice(from)}` : text);
  }
}
