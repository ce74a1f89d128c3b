// No vendor is known here. A record is recognised by its own fields, wherever it stands: in an
// object, in a list, or in a string, which is read as a line in its turn.
import type { LogRecord } from '../../activity/record.js';
import { fromEcs, isEcsRecord } from './ecs-record.js';
import { MAX_ENVELOPE_DEPTH } from './limits.js';
import { fromLogger, isLoggerRecord } from './logger-record.js';
import { restoreMovedFields } from './moved-fields.js';
import {
  type ParsedLine,
  RECORD_START,
  checked,
  isOwnFormat,
  parseJson,
  parseLine,
} from './parse-line.js';
import { type Fields, isObject } from './record-shape.js';
import { jsonIn, mayHoldRecord, quotedIn, traceOfOurs } from './text-clues.js';

/** A record or a reason for each log entry. Empty if nothing of ours is there. */
export type Findings = readonly ParsedLine[];

interface Place {
  /** The objects that enclose it, nearest first. */
  readonly around: readonly Fields[];
  readonly depth: number;
}

const TOP: Place = { around: [], depth: 0 };
const NOTHING: Findings = [];
const FOREIGN: ParsedLine = { skipped: 'foreign' };

/** What a parsed line or list item holds. */
export function findInJson(value: unknown, isItem = false): Findings {
  return inValue(value, TOP, isItem);
}

/** What a line holds that is not JSON as a whole: one with a prefix, a CSV row, or a cut one. */
export function findInText(line: string): Findings {
  return inLine(line, TOP);
}

export function hasRecord(findings: Findings): boolean {
  return findings.some((each) => each.record);
}

function inside({ around, depth }: Place, fields?: Fields): Place {
  return { around: fields ? [fields, ...around] : around, depth: depth + 1 };
}

function inValue(value: unknown, place: Place, isElement = false): Findings {
  if (typeof value === 'string') return inString(value, place);
  if (typeof value !== 'object' || value === null) return NOTHING;
  if (place.depth >= MAX_ENVELOPE_DEPTH) return [{ skipped: 'deep' }];
  if (isObject(value)) return inObject(value, place);
  const list = value as unknown[];
  return isRow(list, isElement) ? inMembers(list, inside(place)) : inList(list, inside(place));
}

function inObject(fields: Fields, place: Place): Findings {
  const found = asRecord(fields, place.around);
  if (found) {
    // A pipeline that parses a line may overwrite fields, or make strings of them, but keep the line.
    const raw = inValue(fields.log ?? fields._raw, inside(place));
    return hasRecord(raw) ? raw : [found];
  }
  if ('__CURSOR' in fields) {
    if (fields.MESSAGE === null) return [{ skipped: 'withheld' }];
    // The journal gives the bytes of a line that has a control character.
    if (Array.isArray(fields.MESSAGE) && typeof fields.MESSAGE[0] === 'number') {
      fields.MESSAGE = Buffer.from(fields.MESSAGE.filter(Number.isInteger)).toString();
    }
  }
  return inMembers(Object.values(fields), inside(place, fields));
}

function asRecord(fields: Fields, around: readonly Fields[]): ParsedLine | undefined {
  if (isLoggerRecord(fields)) return { ...checked(fromLogger(fields, around)), form: 'logger' };
  if (isOwnFormat(fields)) {
    restoreMovedFields(fields, around);
    return checked(fields);
  }
  if (!isEcsRecord(fields)) return undefined;
  const own = fromEcs(fields, around);
  // Without `overtime.rest`, a line has only three counts of its statistics.
  if (own.kind === 'stats' && !own.stats) return { skipped: 'stripped' };
  return { ...checked(own), form: 'ecs' };
}

/** Whether a list is the columns of one entry, and not a list of entries. */
function isRow(list: readonly unknown[], isElement: boolean): boolean {
  if (list.every((each) => isObject(each) && 'value' in each)) return true;
  if (list.every((each) => typeof each === 'object' && each !== null)) return false;
  return isElement || !list.every((each) => typeof each === 'string');
}

/** The members of one entry may hold its record twice, as text and parsed, or quote its message. */
function inMembers(members: readonly unknown[], place: Place): Findings {
  const all = members.map((each) => inValue(each, place)).filter((found) => found.length > 0);
  if (all.length <= 1) return all[0] ?? NOTHING;
  const holders = all.filter((found) => found.length > 1 || hasRecord(found));
  if (holders.length === 0) return all.find(([only]) => only!.skipped !== 'stripped') ?? all[0]!;
  const seen = new Set<string>();
  return holders.flatMap((found) => {
    const fresh = found.filter(({ record }) => !record || !seen.has(identityOf(record)));
    for (const { record } of fresh) if (record) seen.add(identityOf(record));
    return fresh;
  });
}

function identityOf({ time, kind, spanId, offsetMs, message }: LogRecord): string {
  return `${time} ${kind} ${spanId} ${offsetMs} ${message}`;
}

function inList(list: readonly unknown[], place: Place): Findings {
  const all = list.map((each) => inValue(each, place, true));
  if (all.every((found) => found.length === 0)) return NOTHING;
  return all.flatMap((found, index) => (found.length > 0 ? found : foreignEntries(list[index])));
}

/** One for a value with nothing of ours in it, or one for each of its rows. */
export function foreignEntries(value: unknown): Findings {
  const members = isObject(value) ? Object.values(value) : [];
  const rows = members.find((each) => Array.isArray(each) && Array.isArray(each[0]));
  return (rows as unknown[] | undefined)?.map(() => FOREIGN) ?? [FOREIGN];
}

function inString(text: string, place: Place): Findings {
  const trimmed = text.trim();
  const found = inLine(trimmed, inside(place));
  if (found.length === 0 || !trimmed.includes('\n')) return found;
  if (parseJson(trimmed) !== undefined || !mayHoldRecord(trimmed)) return found;
  return inList(
    trimmed.split('\n').filter((line) => line.trim()),
    inside(place),
  );
}

function inLine(line: string, place: Place): Findings {
  if (place.depth >= MAX_ENVELOPE_DEPTH)
    return mayHoldRecord(line) ? [{ skipped: 'deep' }] : NOTHING;
  if (mayHoldRecord(line)) {
    for (const { json, prefix, followsCut } of jsonIn(line)) {
      const own = json.startsWith(RECORD_START) ? parseLine(json) : undefined;
      const value = own?.record ? undefined : parseJson(json);
      if (!own?.record && value === undefined) continue;
      const found = own?.record ? [own] : inValue(value, inside(place, prefix()));
      // After a crash, the next run writes on in the line that was cut.
      if (!followsCut) return found;
      if (found.length > 0) return [{ skipped: 'damaged' }, ...found];
    }
    const found = inMembers(quotedIn(line), inside(place));
    if (found.length > 0) return found;
  }
  const skipped = traceOfOurs(line, place.depth > 0);
  return skipped ? [{ skipped }] : NOTHING;
}
