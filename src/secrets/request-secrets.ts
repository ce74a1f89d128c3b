import { types } from 'node:util';
import type { RequestInput } from '../activity/request-input.js';
import { shapeOf } from '../format/shapes.js';
import { gather, gatherNamed, urlDecoded, type Learn } from './gather.js';
import { isSecretName } from './names.js';
import { SecretSet } from './secret-set.js';
import { eachMatch, type Stretch } from './stretches.js';
import { findInUrls } from './urls.js';

/** For the head, and as many for the body: many cookies must not crowd out the password. */
const MAX_SECRETS = 32;
const MAX_URL_READ = 8192;
const FORM_FIELD = /(?:^|&)([^=&]{1,100})=([^&]*)/g;
/** A string, and the colon that makes it a key. The text may end in the middle of one. */
const JSON_STRING = /"((?:[^"\\]|\\[^])*)"?(\s*:\s*\[?\s*)?/g;

function gatherForm(form: string, learn: Learn): void {
  eachMatch(FORM_FIELD, form, ({ 1: written, 2: value }) => {
    const name = urlDecoded(written!);
    if (isSecretName(name)) gatherNamed(name, urlDecoded(value!.replaceAll('+', ' ')), learn);
  });
}

function unescaped(text: string): string {
  try {
    return JSON.parse(`"${text}"`) as string;
  } catch {
    return text;
  }
}

function gatherJson(json: string, learn: Learn): void {
  let key = '';
  let valueAt = -1;
  eachMatch(JSON_STRING, json, ({ 1: text, 2: colon, index }, end) => {
    if (colon !== undefined) [key, valueAt] = [text!, end];
    else if (index === valueAt && isSecretName(key)) gatherNamed(key, unescaped(text!), learn);
  });
}

/** Some parsers fill an object that is already in place. */
function fieldCount(body: unknown): number {
  if (typeof body !== 'object' || body === null || types.isProxy(body)) return 0;
  return Array.isArray(body) || shapeOf(body).form !== 'fields' ? 0 : Object.keys(body).length;
}

/** The secrets that a client sent. Each part of the request is read once, when it is there. */
export class RequestSecrets {
  readonly head = new SecretSet(MAX_SECRETS, "a request's headers and URL");
  readonly body = new SecretSet(MAX_SECRETS, "a request's body");
  private chunksRead = 0;
  private fieldsRead = 0;
  private readonly objectsRead = new WeakSet<object>();

  constructor(private readonly input: RequestInput) {
    const learn: Learn = (secret) => this.head.add(secret);
    const url = input.target.url.slice(0, MAX_URL_READ);
    const { headers } = input;
    for (const name in headers) {
      if (name !== 'cookie' && isSecretName(name)) gather(name, headers[name], learn);
    }
    const queryAt = url.indexOf('?');
    if (queryAt >= 0) {
      gatherForm(url.slice(queryAt + 1), learn);
      const found: Stretch[] = [];
      findInUrls(url, found);
      for (const [start, end] of found) learn(urlDecoded(url.slice(start, end)));
    }
    gather('cookie', headers.cookie, learn);
  }

  /** Reads what has arrived, or been parsed, since the last time. */
  update(): void {
    const { input } = this;
    const learn: Learn = (secret) => this.body.add(secret);
    if (input.chunks !== undefined && input.chunks.length > this.chunksRead) {
      this.chunksRead = input.chunks.length;
      const text = input.bodyText;
      (/^\s*[[{]/.test(text) ? gatherJson : gatherForm)(text, learn);
    }
    const body = input.parsed('body');
    const fields = fieldCount(body);
    if (fields !== this.fieldsRead) this.objectsRead.delete(body as object);
    this.fieldsRead = fields;
    for (const part of [body, input.parsed('params')]) {
      if (typeof part !== 'object' || part === null || this.objectsRead.has(part)) continue;
      this.objectsRead.add(part);
      gather('', part, learn);
    }
  }
}
