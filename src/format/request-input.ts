import { types } from 'node:util';
import type { Input } from '../activity/activity.js';
import type { Value } from '../activity/record.js';
import type { RequestInput } from '../activity/request-input.js';
import { urlDecoded } from '../secrets/gather.js';
import { REDACTED } from '../secrets/names.js';
import { routeParameters } from './route-parameters.js';
import { safeHttpUrl } from './url.js';
import { formatValue } from './value.js';

type Fields = Record<string, string | string[]>;

/** A query's or a form's fields. A name that is repeated has a list. */
function fieldsOf(pairs: Iterable<[string, string]>): Fields {
  const fields = Object.create(null) as Fields;
  for (const [name, value] of pairs) {
    const earlier = fields[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else fields[name] = earlier === undefined ? value : [earlier, value];
  }
  return fields;
}

function isEmpty(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value === undefined || value === null;
  if (types.isProxy(value)) return false;
  // Some parsers' objects inherit from an empty one, which inherits nothing.
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isPlain = !prototype || types.isProxy(prototype) || !Object.getPrototypeOf(prototype);
  return isPlain && Object.keys(value).length === 0;
}

/** What the masked URL hides, the parameters must not show. */
function parametersOf({ target: { route, url } }: RequestInput, safePath: string): Fields {
  const parameters = (route !== undefined && routeParameters(route, url)) || [];
  return fieldsOf(
    parameters.map(([name, written]) => [
      name,
      safePath.includes(written) ? urlDecoded(written) : REDACTED,
    ]),
  );
}

/** Text that cannot be parsed is not shown: its secrets could not be told by their names. */
function bodyAsItArrived(input: RequestInput): unknown {
  const text = input.bodyText;
  if (input.isCut) return '[Too long to show]';
  const isJson = /json/i.test(input.headers['content-type']!) || /^\s*[[{]/.test(text);
  try {
    return isJson ? JSON.parse(text) : fieldsOf(new URLSearchParams(text));
  } catch {
    return '[Incomplete or malformed JSON]';
  }
}

function bodyOf(input: RequestInput): unknown {
  const parsed = input.parsedBody;
  const isUnparsed = typeof parsed === 'string' || ArrayBuffer.isView(parsed);
  if (!isUnparsed && !isEmpty(parsed)) return parsed;
  if (input.chunks !== undefined) return bodyAsItArrived(input);
  return isUnparsed && parsed !== '' ? '[Not parsed]' : parsed;
}

/** A request's parameters, query and body, in the form of a call's arguments. */
export function formatRequestInput(name: string, input: RequestInput): Input {
  const url = safeHttpUrl(input.target.url, input.target.route);
  const [path] = url.split('?', 1);
  const parts = Object.entries({
    params: parametersOf(input, path!),
    query: fieldsOf(new URLSearchParams(url.slice(path!.length))),
    body: bodyOf(input),
  }).filter(([, value]) => !isEmpty(value));
  if (parts.length === 0) return { label: name, args: undefined, thisText: undefined };
  const args: Record<string, Value> = {};
  const shown = parts.map(([part, value]) => {
    const { text, data } = formatValue(value);
    args[part] = data;
    return `${part} = ${text}`;
  });
  return { label: `${name}(${shown.join(', ')})`, args, thisText: undefined };
}
