import type { HttpInfo, Value } from '../../activity/record.js';
import { isShownAs } from '../visible-text.js';
import type { LoggedRequest } from './by-request.js';

const MAX_DEPTH = 4;

/**
 * Called for each plain value of a request, with a dotted name such as `customer`, `query.page` or
 * `Orders.load.id`. `isAlwaysLogged` says that an ordinary request's one line would show it too.
 */
export type TraitVisitor = (name: string, value: string, isAlwaysLogged: boolean) => void;

/** Visits a request's own properties and what its URL holds first, and then the rest. */
export function visitTraits({ end, hang, records }: LoggedRequest, visit: TraitVisitor): void {
  const always: Leaf = (name, value) => visit(name, value, true);
  const sometimes: Leaf = (name, value) => visit(name, value, false);
  const root = end ?? (hang?.activity === 'request' ? hang : hang?.chain?.[0]);
  visitLeaves('', root?.properties, always);
  visitUrl(root?.http, always);
  for (const record of records) {
    if (record !== root) visitLeaves('', record.properties, sometimes);
    if (record.args) {
      visitLeaves(record.activity === 'request' ? '' : record.source, record.args, sometimes);
    }
  }
}

type Leaf = (name: string, value: string) => void;

/** The items of a list share its name. */
export function visitLeaves(name: string, value: Value | undefined, visit: Leaf, depth = 0): void {
  if (value === undefined) return;
  if (typeof value !== 'object' || value === null) return visit(name, String(value));
  if (depth > MAX_DEPTH) return;
  const isList = Array.isArray(value);
  for (const [key, item] of Object.entries(value)) {
    visitLeaves(isList ? name : name ? `${name}.${key}` : key, item, visit, depth + 1);
  }
}

/** Under the names that a slow request's input has. */
function visitUrl(http: HttpInfo | undefined, visit: Leaf): void {
  const { url, route } = http ?? {};
  if (!url) return;
  const queryAt = url.indexOf('?');
  if (route && /[:{]/.test(route)) {
    const given = (queryAt < 0 ? url : url.slice(0, queryAt)).split('/');
    const wanted = route.split('/');
    for (let at = 0; at < wanted.length && given.length === wanted.length; at++) {
      const name = /^(?::(\w+)|\{(\w+)\})$/.exec(wanted[at]!);
      if (name) visit(`params.${name[1] ?? name[2]}`, urlDecoded(given[at]!));
    }
  }
  if (queryAt < 0) return;
  for (const [name, value] of new URLSearchParams(url.slice(queryAt))) {
    visit(`query.${name}`, value);
  }
}

export function urlDecoded(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}

/** A name, or the end of a dotted one, and the value that it must have. */
export interface Condition {
  readonly name: string;
  readonly value: string;
}

/** Joins conditions in one text. */
export const AND = ' & ';

/** Of `customer=acme`. Undefined if the text has not that form. */
export function parseCondition(text: string): Condition | undefined {
  const at = text.indexOf('=');
  const name = text.slice(0, Math.max(at, 0)).trim();
  return name ? { name, value: text.slice(at + 1).trim() } : undefined;
}

/** Of conditions that `AND` joins. A value such as `Smith & Sons` stays whole. */
export function parseConditions(text: string): Condition[] {
  return text.split(/ & (?=[^&=]*=)/).flatMap((each) => parseCondition(each) ?? []);
}

/** A condition cannot say that its value has spaces around it. */
function hasValue(text: string, { value }: Condition): boolean {
  return isShownAs(text.replace(/^ +|(?<! ) +$/g, ''), value);
}

/** Undefined if it cannot be told, since the request's records lack one of the names. */
export function meetsAll(
  request: LoggedRequest,
  conditions: readonly Condition[],
): boolean | undefined {
  const endings = conditions.map(({ name }) => `.${name.toLowerCase()}`);
  const met: (boolean | undefined)[] = conditions.map(() => undefined);
  visitTraits(request, (name, value) => {
    const dotted = `.${name.toLowerCase()}`;
    endings.forEach((ending, at) => {
      if (dotted.endsWith(ending)) met[at] ||= hasValue(value, conditions[at]!);
    });
  });
  if (met.includes(false)) return false;
  return met.includes(undefined) ? undefined : true;
}
