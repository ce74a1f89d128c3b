import { fileURLToPath, pathToFileURL } from 'node:url';
import { noticeOnce } from '../activity/notice.js';
import type { ApplyRule } from '../profiles/apply-options.js';
import { Rules } from './rules.js';
import { inlineMapComment, InputMap } from './source-map.js';
import { isAlreadyWoven, weave, type Woven } from './weave.js';

/** All that a thread needs to weave. It can be sent to Node's hooks thread. */
export interface LoaderSetup {
  readonly apply: readonly ApplyRule[];
  readonly root: string;
  /** Shared by all threads: 1 for each rule that has matched a function. */
  readonly matched: Uint8Array;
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

  constructor(setup: LoaderSetup) {
    this.#setup = setup;
    this.#rules = new Rules(setup.apply, setup.root);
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
    if (!this.#rules.mayCover(file) || isAlreadyWoven(code)) return code;
    const map = InputMap.of(code, file);
    const format = (['module', 'commonjs'] as const).find((kind) => nodeFormat?.startsWith(kind));
    const woven = weave(
      { code, file, format, map },
      {
        rules: this.#rules,
        onMatch: (rule) => Atomics.store(this.#setup.matched, rule, 1),
        onNotice: noticeOnce,
      },
    );
    return woven === undefined ? code : woven.code + this.#mapComment(woven, file, map);
  }

  /** Lines are kept, so code that came without a map needs one only to put columns right. */
  #mapComment(woven: Woven, file: string, map: InputMap | undefined): string {
    if (map !== undefined) return inlineMapComment(map.after(woven.map()));
    if (!this.#setup.sourceMaps && !process.sourceMapsEnabled) return '';
    const sources = [pathToFileURL(file).href];
    return inlineMapComment(JSON.stringify({ ...woven.map(), sources }));
  }
}
