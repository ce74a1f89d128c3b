import {
  createScanner,
  parseTree,
  printParseErrorCode,
  type Node,
  type ParseError,
} from 'jsonc-parser';
import { noticeOnce } from '../activity/notice.js';
import { escapeControls } from '../activity/escape.js';
import { ConfigError, pathText, type KeyPath } from './config-error.js';
import { plainSpelling } from './spelling.js';

/** The parser recurses, and no config needs more than five levels. */
const MAX_NESTING = 32;
/** Outside a string these can only be spacing that came from a web page or a word processor. */
const ODD_SPACE_OR_SKIPPED =
  /"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*|([\u00a0\u2000-\u200b\u202f\u3000\ufeff])/g;

const SYNTAX_ADVICE: Record<string, string> = {
  CommaExpected: 'A comma is missing before this.',
  ColonExpected: 'A colon is missing after the key.',
  CloseBraceExpected: 'A closing } is missing.',
  CloseBracketExpected: 'A closing ] is missing.',
  ValueExpected: 'A value is missing.',
  PropertyNameExpected: 'A key in double quotes belongs here.',
  EndOfFileExpected: 'There is more after the closing }.',
  UnexpectedEndOfString: 'A closing " is missing.',
  UnexpectedEndOfComment: 'A closing */ is missing.',
  InvalidEscapeCharacter: 'Write a backslash as \\\\, or use / in paths.',
  InvalidUnicode: 'Write a backslash as \\\\, or use / in paths.',
  InvalidCharacter: 'A control character, such as a tab, stands inside the quotes.',
};

function symbolAdvice(symbol: string): string {
  if (/^[“”„‘’]/.test(symbol)) return 'Use straight double quotes ("), not typographic ones.';
  if (symbol.startsWith("'")) return 'Use double quotes ("), not single ones.';
  if (symbol.startsWith('`')) return 'Remove the Markdown fence around the JSON.';
  if (symbol.startsWith('#')) return 'Comments start with //.';
  if (symbol.includes('\0')) return 'Save the file as UTF-8.';
  if (/^(?:true|false|null)$/i.test(symbol)) return `Write ${symbol.toLowerCase()} in lower case.`;
  if (/^[+-]?(?:NaN|Infinity)$/.test(symbol)) return 'Write a finite number, or leave the key out.';
  return 'Keys and text, a duration with its unit too, go in double quotes.';
}

/** The text of a config file: JSON with comments and trailing commas. */
export class ConfigText {
  readonly value: unknown;
  private readonly text: string;
  private readonly tree: Node | undefined;

  constructor(
    private readonly file: string,
    text: string,
  ) {
    this.text = text.replace(ODD_SPACE_OR_SKIPPED, (match, space) => (space ? ' ' : match));
    this.refuseDeepNesting();
    const errors: ParseError[] = [];
    this.tree = parseTree(this.text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (errors[0] !== undefined) throw this.syntaxError(errors[0]);
    if (this.tree === undefined) noticeOnce(`${file} is empty, so the defaults apply.`);
    this.value = this.tree === undefined ? {} : this.valueOf(this.tree, []);
  }

  /** `file:line` of the key that `path` leads to, or of the nearest one above it. */
  locate(path: KeyPath): string {
    let node = this.tree;
    let offset = node?.offset ?? 0;
    for (const step of path) {
      const child = typeof step === 'number' ? itemOf(node, step) : propertyOf(node, step);
      if (child === undefined && step === 0) continue;
      if (child === undefined) break;
      offset = child.offset;
      node = child.type === 'property' ? child.children![1] : child;
    }
    return this.at(offset);
  }

  private at(offset: number): string {
    return `${this.file}:${this.text.slice(0, offset).split(/\r\n?|\n/).length}`;
  }

  private refuseDeepNesting(): void {
    const scanner = createScanner(this.text, true);
    const open: string[] = [];
    while (scanner.getPosition() < this.text.length) {
      scanner.scan();
      const offset = scanner.getTokenOffset();
      const token = this.text[offset];
      if (token === '{' || token === '[') open.push(token === '{' ? '}' : ']');
      else if (token === open.at(-1)) open.pop();
      if (open.length > MAX_NESTING) {
        throw new ConfigError(
          `${this.at(offset)}: This is nested over ${MAX_NESTING} levels deep.`,
        );
      }
    }
  }

  private syntaxError({ error, offset, length }: ParseError): ConfigError {
    const symbol = this.text.slice(offset, offset + Math.min(length, 40));
    const advice =
      SYNTAX_ADVICE[printParseErrorCode(error)] ??
      `Cannot read ${escapeControls(symbol)}. ${symbolAdvice(symbol)}`;
    return new ConfigError(`${this.at(offset)}: ${advice}`);
  }

  private valueOf(node: Node, path: KeyPath): unknown {
    const { type, children = [] } = node;
    if (type === 'array')
      return children.map((item, index) => this.valueOf(item, [...path, index]));
    if (type === 'string' && (node.value as string).includes('\ufffd')) {
      throw new ConfigError(
        `${this.at(node.offset)}: ${pathText(path)} is not UTF-8. Save the file as UTF-8.`,
      );
    }
    if (type !== 'object') return node.value;
    const fields = new Map<string, unknown>();
    for (const { offset, children: [name, value] = [] } of children) {
      const key = this.valueOf(name!, path) as string;
      if (fields.has(key) && !key.startsWith('//')) {
        throw new ConfigError(
          `${this.at(offset)}: ${pathText([...path, key])} is given twice. Keep one of them.`,
        );
      }
      fields.set(key, this.valueOf(value!, [...path, key]));
    }
    return Object.fromEntries(fields);
  }
}

function itemOf(node: Node | undefined, index: number): Node | undefined {
  return node?.type === 'array' ? node.children![index] : undefined;
}

function propertyOf(node: Node | undefined, key: string): Node | undefined {
  const properties = node?.type === 'object' ? node.children! : [];
  const nameOf = (property: Node): string => property.children![0]!.value as string;
  return (
    properties.find((property) => nameOf(property) === key) ??
    properties.find((property) => plainSpelling(nameOf(property)) === plainSpelling(key))
  );
}
