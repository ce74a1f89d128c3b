import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { noticeOnce, reasonOf } from '../activity/notice.js';
import type { ApplyRule } from '../profiles/apply-options.js';
import { VERSION } from '../activity/version.js';
import { rulesBySource, type WeaveInput } from './plan.js';
import { Rules } from './rules.js';
import { inlineMapComment, InputMap } from './source-map.js';
import { describeUnmapped } from './unmapped-output.js';
import { isAlreadyWoven, weave, type Woven } from './weave.js';
import { WovenCache, type Outcome } from './woven-cache.js';

/** All that a thread needs to weave. It can be sent to Node's hooks thread. */
export interface LoaderSetup {
  readonly apply: readonly ApplyRule[];
  readonly root: string;
  /**
   * Shared by all threads: 1 for each rule that has matched a function, and in one more place
   * when compiled code without a source map has had its notice.
   */
  readonly matched: Uint8Array;
  /** Whether the rules for a source also reach its compiled form where that has no map. */
  readonly weavesUnmapped: boolean;
  readonly sourceMaps: boolean;
}

/** The part of a `load` hook's result that matters here. */
export interface LoadedModule {
  readonly format?: string | null | undefined;
  readonly source?: string | ArrayBuffer | NodeJS.TypedArray | null | undefined;
}

const WOVEN_FORMATS = /^((module|commonjs)(-typescript)?|typescript)$/;

/** Weaves modules as Node loads them. */
export class ModuleWeaver {
  readonly #setup: LoaderSetup;
  readonly #rules: Rules;
  readonly #cache: WovenCache | undefined;
  /** What all files' outcomes depend on. The name of this file holds a hash of the weaver's code. */
  readonly #identity: string;

  constructor(setup: LoaderSetup) {
    this.#setup = setup;
    this.#rules = new Rules(setup.apply, setup.root, setup.weavesUnmapped);
    this.#cache = WovenCache.ofProject(setup.root);
    this.#identity = JSON.stringify([VERSION, import.meta.url, setup.root, setup.apply]);
  }

  /** For a `load` hook. */
  weaveLoaded<Loaded extends LoadedModule>(url: string, loaded: Loaded): Loaded {
    const { format, source } = loaded;
    if (source == null || !url.startsWith('file:') || !WOVEN_FORMATS.test(format ?? '')) {
      return loaded;
    }
    const file = fileURLToPath(url);
    if (!this.#rules.mayCover(file)) return loaded;
    const code = typeof source === 'string' ? source : new TextDecoder().decode(source);
    const woven = this.weaveCode(code, file, format!);
    return woven === code ? loaded : { ...loaded, source: woven };
  }

  /** Returns the code to run: `code` itself where nothing is woven. */
  weaveCode(code: string, file: string, nodeFormat: string | undefined): string {
    try {
      return this.#weaveOrReuse(code, file, nodeFormat);
    } catch (fault) {
      noticeOnce(`${file} is not woven: ${reasonOf(fault)}.`);
      return code;
    }
  }

  #weaveOrReuse(code: string, file: string, nodeFormat: string | undefined): string {
    if (!this.#rules.mayCover(file) || isAlreadyWoven(code)) return code;
    const format = (['module', 'commonjs'] as const).find((kind) => nodeFormat?.startsWith(kind));
    const input = { code, file, format, map: InputMap.of(code, file) };
    const covered = rulesBySource(input, this.#rules);
    if (covered.size === 0) {
      if (input.map === undefined) this.#explainIfUnmapped(file);
      return code;
    }

    const wantsMap = this.#setup.sourceMaps || process.sourceMapsEnabled;
    const make = (): Outcome => this.#weave(input, wantsMap);
    const originals = input.map?.contents((source) => covered.has(source)) ?? [];
    const indexes = [...covered.values()].map((rules) => rules.map(({ index }) => index));
    const inputs = [
      this.#identity,
      JSON.stringify([format, wantsMap, indexes]),
      code,
      ...originals,
    ];
    const outcome = this.#cache?.get(file, inputs, make) ?? make();
    for (const rule of outcome.matchedRules) Atomics.store(this.#setup.matched, rule, 1);
    outcome.notices.forEach(noticeOnce);
    return outcome.code ?? code;
  }

  #explainIfUnmapped(file: string): void {
    const source = this.#rules.sourceOfUnmapped(file);
    if (source === undefined) return;
    const { matched, apply, root } = this.#setup;
    // These rules are not at fault, and need no notice of their own.
    for (const { index } of this.#rules.forFile(join(root, source)))
      Atomics.store(matched, index, 1);
    if (Atomics.exchange(matched, apply.length, 1) === 1) return;
    noticeOnce(describeUnmapped(this.#rules.relative(file), source));
  }

  #weave(input: WeaveInput, wantsMap: boolean): Outcome {
    const matched = new Set<number>();
    const notices: string[] = [];
    const woven = weave(input, {
      rules: this.#rules,
      onMatch: (rule) => matched.add(rule),
      onNotice: (text) => notices.push(text),
    });
    const code = woven && woven.code + mapCommentFor(woven, input, wantsMap);
    return { code, matchedRules: [...matched], notices };
  }
}

/** Lines are kept, so code that came without a map needs one only to put columns right. */
function mapCommentFor(woven: Woven, { file, map }: WeaveInput, wantsMap: boolean): string {
  if (map === undefined && !wantsMap) return '';
  const own = { ...woven.map(), sources: [pathToFileURL(file).href] };
  try {
    return inlineMapComment(map?.after(own) ?? JSON.stringify(own));
  } catch {
    // The file's map is damaged. Positions in the compiled file are the next best thing.
    return inlineMapComment(JSON.stringify(own));
  }
}
