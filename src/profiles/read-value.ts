import * as v from 'valibot';
import { reasonOf } from '../activity/notice.js';
import { formatValue } from '../format/value.js';
import { pathText, type KeyPath, type Problem } from './config-error.js';
import { nearest, plainSpelling, suggestion } from './spelling.js';
import { resolveTypedPath } from './typed-path.js';
import { filePath } from './value-schemas.js';

/** The fields of valibot's schemas that say how they are put together. */
interface Node extends v.GenericSchema {
  readonly entries?: Record<string, Node>;
  readonly wrapped?: Node;
  readonly item?: Node;
  readonly key?: Node | string;
  readonly value?: Node;
  readonly options?: readonly (Node | string)[];
  readonly literal?: string;
  readonly pipe?: readonly unknown[];
}

type Fields = Record<string, unknown>;

const MAX_PROBLEMS = 100;
/** What PostSharp, .NET, Java and pino call our levels. */
const SYNONYMS: Fields = {
  __proto__: null,
  verbose: 'trace',
  information: 'info',
  warning: 'warn',
  critical: 'fatal',
  none: 'off',
  silent: 'off',
};

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function wordIn(words: readonly string[], typed: string): string | undefined {
  const plain = plainSpelling(typed);
  return (
    words.find((word) => plainSpelling(word) === plain) ??
    words.find((word) => word === SYNONYMS[plain])
  );
}

/** What a person meant by text in a place that takes a flag, a number or one of some words. */
function meant(schema: Node, value: unknown): unknown {
  if (schema.type === 'string' && typeof value === 'number') return String(value);
  if (typeof value !== 'string') return value;
  const typed = value.trim();
  switch (schema.type) {
    case 'boolean':
      return /^(?:true|false)$/i.test(typed) ? typed.toLowerCase() === 'true' : value;
    case 'number': {
      const [, digits, percent] = /^(\d+\.?\d*|\.\d+) ?(%)?$/.exec(typed) ?? [];
      return digits === undefined ? value : Number(digits) / (percent ? 100 : 1);
    }
    case 'picklist':
      return wordIn(schema.options as string[], typed) ?? value;
    case 'literal':
      return wordIn([schema.literal!], typed) ?? value;
    default:
      return typed;
  }
}

function isPath(schema: Node): boolean {
  return schema === filePath || (schema.pipe !== undefined && isPath(schema.pipe[0] as Node));
}

/**
 * Reads a value as its author meant it. The schema checks each single value; the walk through
 * objects and lists is ours, because it must match keys in any spelling and collect every mistake.
 */
export class ValueReader {
  readonly problems: Problem[] = [];

  /** `folder` is what relative paths start from. */
  constructor(private readonly folder: string) {}

  read<Schema extends v.GenericSchema>(
    schema: Schema,
    value: unknown,
    path: KeyPath,
  ): v.InferOutput<Schema> {
    return this.any(schema, value, path);
  }

  private any(schema: Node, value: unknown, path: KeyPath): unknown {
    if (this.problems.length >= MAX_PROBLEMS) return undefined;
    if (schema.wrapped) return value == null ? undefined : this.any(schema.wrapped, value, path);
    if (schema.item) {
      if (!Array.isArray(value)) return [this.any(schema.item, value, path)];
      return value.map((item, index) => this.any(schema.item!, item, [...path, index]));
    }
    if (schema.type === 'union') return this.either(schema, value, path);
    if (schema.type === 'variant') return this.variant(schema, value, path);
    if (!schema.entries && !schema.value) return this.single(schema, value, path);
    if (!isFields(value)) return this.wrong(path, 'an object, in { }', value);
    return schema.entries
      ? this.object(schema.entries, value, path)
      : this.record(schema, value, path);
  }

  private single(schema: Node, value: unknown, path: KeyPath): unknown {
    const result = v.safeParse(schema, meant(schema, value));
    if (result.success)
      return isPath(schema) ? this.file(result.output as string, path) : result.output;
    const words = schema.type === 'picklist' && typeof value === 'string' ? schema.options : [];
    return this.wrong(
      path,
      result.issues[0].message,
      value,
      suggestion(String(value), words as string[]),
    );
  }

  private file(typed: string, path: KeyPath): string | undefined {
    try {
      return resolveTypedPath(typed, this.folder);
    } catch (fault) {
      this.add(path, `${pathText(path)} ${reasonOf(fault)}`);
      return undefined;
    }
  }

  private either(schema: Node, value: unknown, path: KeyPath): unknown {
    const options = schema.options as Node[];
    const nested = options.find((option) => (isFields(value) && option.entries) || option.item);
    if (nested) return this.any(nested, value, path);
    const hasObject = options.some((option) => option.entries);
    const fitting = options
      .map((option) => meant(option, value))
      .find((each) => v.is(schema, each));
    if (fitting === undefined && hasObject)
      return this.wrong(path, 'true, false or an object', value);
    return this.single(schema, fitting ?? value, path);
  }

  private variant(schema: Node, value: unknown, path: KeyPath): unknown {
    const options = schema.options as Node[];
    const tag = schema.key as string;
    const types = options.map((option) => option.entries![tag]!.literal!);
    // `"console"` is short for `{ "type": "console" }`.
    const fields = isFields(value) ? value : { [tag]: value };
    const key = Object.keys(fields).find((each) => plainSpelling(each) === tag) ?? tag;
    const typed = String(fields[key]);
    const option = options[types.indexOf(wordIn(types, typed) ?? '')];
    if (option !== undefined) return this.object(option.entries!, fields, path);
    return this.wrong(
      [...path, key],
      `one of ${types.join(', ')}`,
      fields[key],
      suggestion(typed, types),
    );
  }

  private object(entries: Record<string, Node>, fields: Fields, path: KeyPath): Fields {
    const known = Object.keys(entries);
    const result: Fields = {};
    const seen = new Map<string, string>();
    for (const [typed, value] of Object.entries(fields)) {
      const key = known.find((each) => plainSpelling(each) === plainSpelling(typed));
      const here = [...path, typed];
      if (key === undefined) {
        // Where comments are not allowed, people write them as keys.
        if (/^(?:\/\/|[_$#]+comment)/i.test(typed)) continue;
        this.unknown(here, typed, known);
      } else if (seen.has(key)) {
        this.add(here, `${pathText(here)} repeats "${seen.get(key)}". Keep one of them.`);
      } else {
        seen.set(key, typed);
        const read = this.any(entries[key]!, value, here);
        if (read !== undefined) result[key] = read;
      }
    }
    for (const key of known.filter((each) => !entries[each]!.wrapped && !seen.has(each))) {
      this.add(path, `${pathText(path)} needs the key "${key}".`);
    }
    return result;
  }

  private record(schema: Node, fields: Fields, path: KeyPath): Fields {
    const given = Object.entries(fields).filter(([, value]) => value != null);
    return Object.fromEntries(
      given.map(([key, value]) => [
        this.single(schema.key as Node, key, [...path, key]),
        this.any(schema.value!, value, [...path, key]),
      ]),
    );
  }

  private unknown(path: KeyPath, typed: string, known: string[]): void {
    if (this.problems.length >= MAX_PROBLEMS) return;
    const hint = nearest(typed, known)
      ? suggestion(typed, known)
      : ` The keys here are ${known.join(', ')}.`;
    this.add(path, `${pathText(path)} is not a known key.${hint}`);
  }

  private wrong(path: KeyPath, expected: string, value: unknown, hint = ''): undefined {
    // A header's value is as likely as not a credential.
    const isHeader = path.some((step) => plainSpelling(String(step)) === 'headers');
    const found =
      value === undefined || isHeader ? '' : `, not ${formatValue(value).text.slice(0, 80)}`;
    this.add(path, `${pathText(path)} must be ${expected}${found}.${hint}`);
  }

  private add(path: KeyPath, text: string): void {
    this.problems.push({ path, text });
  }
}
