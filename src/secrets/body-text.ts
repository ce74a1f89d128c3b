import { gatherCode, gatherField, secretAround, urlDecoded, type Learn } from './gather.js';
import { isSecretName } from './names.js';
import { eachMatch } from './stretches.js';

const FORM_FIELD = /(?:^|&)([^=&]{1,100})=([^&]*)/g;
/** A brace, or a string with the colon that makes it a key. The text may end within a string. */
const JSON_TOKEN = /"((?:[^"\\]|\\[^])*)"?(\s*:)?|[{}]/g;

/** Learns the secrets of a form or a query. */
export function gatherForm(form: string, learn: Learn): void {
  eachMatch(FORM_FIELD, form, ({ 1: written, 2: value }) => {
    const name = urlDecoded(written!);
    if (name === 'code') gatherCode(urlDecoded(value!), learn);
    if (!isSecretName(name)) return;
    // `secrets[stripe]` stands for a field of an object, and `tokens[0]` for an item of a list.
    const path = name.split(/[[\]]/).filter((part) => /\D/.test(part));
    const key = path.pop() ?? name;
    gatherField(path.reduce(secretAround, ''), key, urlDecoded(value!.replaceAll('+', ' ')), learn);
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
  const outer: [around: string, key: string][] = [];
  let around = '';
  let key = '';
  eachMatch(JSON_TOKEN, json, ({ 0: token, 1: text, 2: colon }) => {
    if (colon !== undefined) {
      key = text!;
    } else if (text !== undefined) {
      if (key === 'code' && outer.length === 1) gatherCode(unescaped(text), learn);
      if (around !== '' || isSecretName(key)) gatherField(around, key, unescaped(text), learn);
    } else if (token === '{') {
      outer.push([around, key]);
      around = secretAround(around, key);
    } else if (token === '}') {
      [around, key] = outer.pop() ?? ['', ''];
    }
  });
}

/** Learns the secrets of a body as it arrived, which may be cut short or malformed. */
export function gatherBodyText(text: string, learn: Learn): void {
  (/^\s*[[{]/.test(text) ? gatherJson : gatherForm)(text, learn);
}
