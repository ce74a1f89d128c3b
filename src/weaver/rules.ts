import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import picomatch from 'picomatch';
import {
  REGEX_PREFIX,
  type ApplyRule,
  type FunctionKind,
  type Visibility,
} from '../profiles/apply-options.js';
import { packageOf } from '../profiles/tools.js';
import { OutputLayout } from './unmapped-output.js';

/** This package's `dist`, which a linked install puts outside of any `node_modules`. */
const OWN_FOLDER = dirname(dirname(fileURLToPath(import.meta.url))) + sep;

/** Yarn's Plug'n'Play run time, and Yarn itself, which `NODE_OPTIONS` reaches too. */
const YARN_FILES = /(^|\/)(\.pnp\.(cjs|loader\.mjs)$|\.yarn\/(releases|plugins|sdks)\/)/;
/** Plug'n'Play loads a workspace that has peer dependencies from `__virtual__/<id>/<levels up>`. */
const VIRTUAL_FOLDER = /[\\/]__virtual__[\\/][^\\/]+[\\/](\d{1,3})(?=[\\/])/;

const USUAL_KINDS: ReadonlySet<string> = new Set(['function', 'method', 'handler']);

export const NO_RULES =
  'Nothing is woven: there are no "apply" rules. "npx overtime init" starts some.';

/** What rules can ask of a function. */
export interface Candidate {
  readonly name: string;
  readonly kind: FunctionKind;
  readonly visibility: Visibility;
  readonly async: boolean;
}

/** What the rules decided for one function. */
export interface Decision {
  /** Absent if the function is not logged. */
  readonly profile: string | undefined;
  readonly aspects: readonly string[];
  /** A rule that weaves it spells out its name. */
  readonly isNamed: boolean;
  /** The indexes of the rules that matched it, in order. */
  readonly rules: readonly number[];
}

/** One rule, ready to match. */
export interface Rule {
  readonly index: number;
  readonly written: ApplyRule;
  /** Its `files` but for the negated ones, relative to the root. */
  readonly globs: readonly string[];
  coversFile(relativePath: string): boolean;
  coversFunction(candidate: Candidate): boolean;
}

/** The `apply` rules of one config file. */
export class Rules {
  readonly all: readonly Rule[];
  /** The config file's folder, which globs are relative to. */
  readonly root: string;
  /** The globs of the rules that weave. */
  readonly globs: readonly string[];
  readonly #weavesUnmapped: boolean;
  #layout: OutputLayout | undefined;

  constructor(rules: readonly ApplyRule[], root: string, weavesUnmapped = false) {
    this.root = root;
    this.#weavesUnmapped = weavesUnmapped;
    this.all = rules.map((written, index) => ({
      index,
      written,
      globs: globsOf(written, root).wanted,
      coversFile: fileMatcher(written, root),
      coversFunction: functionMatcher(written),
    }));
    this.globs = this.all.flatMap(({ written, globs }) => (written.exclude ? [] : globs));
  }

  /**
   * The rules for a file, which may go by two paths: its source's and its compiled form's. Empty
   * if none of them would weave anything.
   */
  forFile(...paths: string[]): Rule[] {
    if (paths.some((path) => path.startsWith(OWN_FOLDER))) return [];
    const relatives = paths.map((path) => this.relative(path));
    if (YARN_FILES.test(relatives[0]!)) return [];
    const [source, compiled] = relatives as [string, string?];
    if (compiled === undefined) {
      const guessed = this.#weavesUnmapped ? this.#guessSource(source) : undefined;
      return this.#covering(guessed === undefined ? relatives : [guessed, source]);
    }
    // A library that was bundled into the application is still a library, and a library whose map
    // points into the application is one too.
    if (isDependency(source) === isDependency(compiled)) return this.#covering(relatives);
    return this.#covering(relatives.filter(isDependency));
  }

  /** Whether a file is worth a look: only its source map tells what a compiled file was. */
  mayCover(path: string): boolean {
    if (path.startsWith(OWN_FOLDER)) return false;
    const own = this.relative(path);
    if (!isDependency(own) || this.#covering([own]).length > 0) return true;
    const owner = packageOf(own);
    return owner !== undefined && this.globs.some((glob) => packageOf(glob) === owner);
  }

  /** For a file that has no source map: the source that it seems to come from, if rules cover that. */
  sourceOfUnmapped(path: string): string | undefined {
    const source = this.#guessSource(this.relative(path));
    return source !== undefined && this.#covering([source]).length > 0 ? source : undefined;
  }

  #guessSource(path: string): string | undefined {
    if (isDependency(path)) return undefined;
    this.#layout ??= new OutputLayout(
      this.root,
      this.globs.filter((glob) => !isDependency(glob)).map((glob) => picomatch.scan(glob).base),
    );
    return this.#layout.sourceOf(path);
  }

  #covering(relatives: readonly string[]): Rule[] {
    const rules = this.all.filter((rule) => relatives.some(rule.coversFile));
    return rules.some((rule) => !rule.written.exclude) ? rules : [];
  }

  relative(loaded: string): string {
    const path = withoutVirtualFolder(loaded);
    // Every module that loads comes through here, and `relative` is slow for the usual case.
    const isBelow = path.startsWith(this.root) && path[this.root.length] === sep;
    const found = isBelow ? path.slice(this.root.length + 1) : relative(this.root, path);
    return found.replaceAll(sep, '/');
  }
}

function withoutVirtualFolder(path: string): string {
  const found = VIRTUAL_FOLDER.exec(path);
  if (found === null) return path;
  const up = '../'.repeat(Number(found[1]));
  return join(path.slice(0, found.index), up, path.slice(found.index + found[0].length));
}

/** Applies a file's rules to one of its functions. Later rules win; aspects add up. */
export function decide(rules: readonly Rule[], candidate: Candidate): Decision {
  let profile: string | undefined;
  let aspects: string[] = [];
  const matching = rules.filter((rule) => rule.coversFunction(candidate));
  for (const { written } of matching) {
    const named = listOf(written.aspects);
    aspects = aspects.filter((aspect) => !named.includes(aspect));
    if (!written.exclude) {
      aspects.push(...named);
      profile = written.profile ?? (named.length > 0 ? profile : 'Default');
    } else if (named.length === 0) {
      aspects = [];
      profile = undefined;
    }
  }
  const isNamed = matching.some(({ written }) => !written.exclude && isNamedBy(written, candidate));
  return { profile, aspects, isNamed, rules: matching.map((rule) => rule.index) };
}

/** `tidy`, `Names.tidy` and `*.tidy` do; `Names.*` and `tidy*` do not. */
function isNamedBy({ members }: ApplyRule, candidate: Candidate): boolean {
  return listOf(members)
    .map((member) => member.trim())
    .filter((member) => !member.startsWith(REGEX_PREFIX) && !/[*?][^.]*$/.test(member))
    .some((member) => namesOf(candidate).some((name) => memberPattern(member).test(name)));
}

/** `Order.total` stands for both `Order.get total` and `Order.set total`. */
function namesOf({ name, kind }: Candidate): string[] {
  return kind === 'accessor' ? [name, name.replace(/(^|\.)[gs]et /, '$1')] : [name];
}

export function isWoven({ profile, aspects }: Decision): boolean {
  return profile !== undefined || aspects.length > 0;
}

/** One sentence for each rule that would weave, but has matched nothing. */
export function describeUnmatched(rules: Rules, hasMatched: (rule: number) => boolean): string[] {
  return rules.all
    .filter(({ index, written }) => !written.exclude && !hasMatched(index))
    .map(
      ({ index, written }) =>
        `apply[${index}] has matched no function: ${JSON.stringify(written)}. ` +
        'Run "npx overtime check" to see what each rule matches.',
    );
}

export function isDependency(path: string): boolean {
  return /(^|\/)node_modules(\/|$)/.test(path);
}

function globsOf({ files }: ApplyRule, root: string): Record<'wanted' | 'unwanted', string[]> {
  const globs = listOf(files).map((glob) => glob.trim());
  return {
    wanted: globs.filter((glob) => !glob.startsWith('!')).map((glob) => tidy(glob, root)),
    unwanted: globs.filter((glob) => glob.startsWith('!')).map((glob) => tidy(glob.slice(1), root)),
  };
}

function fileMatcher(rule: ApplyRule, root: string): (path: string) => boolean {
  const { exclude } = rule;
  const { wanted, unwanted } = globsOf(rule, root);
  const isUnwanted = globMatcher(unwanted);
  const isOwn = wanted.length === 0 && exclude ? () => true : globMatcher(wanted, '**');
  const isNamedDependency = exclude ? isOwn : globMatcher(wanted.filter(isDependency));

  return (path) => {
    if (!isDependency(path)) return isOwn(path) && !isUnwanted(path);
    // `node_modules/pg/**` means that package, wherever a package manager has put it.
    const forms = [path, path.slice(path.lastIndexOf('node_modules/'))];
    return forms.some(isNamedDependency) && !forms.some(isUnwanted);
  };
}

function tidy(glob: string, root: string): string {
  return (isAbsolute(glob) ? relative(root, glob) : glob)
    .replace(/\\(?![()[\]{}])/g, '/')
    .replace(/^(\.\/)+|\/+$/g, '')
    .replace(/^\.?$/, '**');
}

/** A glob without a `*` may name a folder, and then stands for everything in it. */
function globMatcher(globs: string[], ...otherwise: string[]): (path: string) => boolean {
  const patterns = (globs.length > 0 ? globs : otherwise).flatMap((glob) =>
    glob.includes('*') ? [glob] : [glob, `${glob}/**`],
  );
  const matches = picomatch(patterns, { dot: true });
  return (path) => matches(path);
}

function functionMatcher(rule: ApplyRule): (candidate: Candidate) => boolean {
  const members = listOf(rule.members).map((member) => member.trim());
  const patterns = members.map(memberPattern);
  const kinds = listOf(rule.kind);
  const visibilities = listOf(rule.visibility);

  return (candidate) => {
    const { kind, visibility, async } = candidate;
    if (rule.async !== undefined && rule.async !== async) return false;
    const names = namesOf(candidate);
    const matching = members.filter((_, index) =>
      names.some((each) => patterns[index]!.test(each)),
    );
    if (members.length > 0 && matching.length === 0) return false;
    // A rule asks for a constructor, accessor or private member by a filter, or by its own name.
    const asked = rule.exclude === true || matching.some(spellsOut);
    return (
      (kinds.length > 0 ? kinds.includes(kind) : asked || USUAL_KINDS.has(kind)) &&
      (visibilities.length > 0
        ? visibilities.includes(visibility)
        : asked || visibility !== 'private')
    );
  };
}

function memberPattern(member: string): RegExp {
  if (member.startsWith(REGEX_PREFIX)) return new RegExp(member.slice(REGEX_PREFIX.length));
  const escaped = member.replace(/[$()+.[\\\]^{|}]/g, '\\$&');
  return new RegExp(`^${escaped.replace(/\*+/g, '.*').replaceAll('?', '.')}$`);
}

/** `*.constructor`, `Order.#*` and `Order.set *` do; `Order.*` does not. */
function spellsOut(member: string): boolean {
  const own = member.slice(member.lastIndexOf('.') + 1);
  return !member.startsWith(REGEX_PREFIX) && (/^(#|[gs]et )/.test(own) || !/[*?]/.test(own));
}

function listOf<T extends string>(value: T | readonly T[] | undefined): readonly T[] {
  return typeof value === 'string' ? [value] : (value ?? []);
}
