import { obstacleTo } from './body-form.js';
import type { FoundFunction } from './find-functions.js';
import { originsByMap, originsByName, SourceFunctions, type Origin } from './origins.js';
import { parse, type ParsedSource, type Source } from './parse.js';
import { decide, type Decision, type Rule, type Rules } from './rules.js';
import type { InputMap } from './source-map.js';

/** Code to weave, with what is known of where it came from. */
export interface WeaveInput extends Source {
  readonly map?: InputMap | undefined;
  /** The file as its author wrote it, if a compiler has changed it and left no map. */
  readonly written?: string | undefined;
}

/** A function that at least one rule matches. */
export interface Match {
  readonly fn: FoundFunction;
  readonly origin: Origin;
  readonly decision: Decision;
  /** Why it is left as it is, whatever the rules say. */
  readonly obstacle: string | undefined;
}

export interface Plan {
  readonly source: ParsedSource;
  /** Each comes before those nested in it. */
  readonly matches: readonly Match[];
}

/** The rules for each source that the code was made from, if it has any. */
export function rulesBySource({ file, map }: WeaveInput, rules: Rules): Map<string, Rule[]> {
  const all = map?.files.map((source) => [source, rules.forFile(source, file)] as const);
  return new Map((all ?? [[file, rules.forFile(file)]]).filter(([, own]) => own.length > 0));
}

/** Asks the rules about each function of a file. A file that no rule covers is not parsed. */
export function plan(input: WeaveInput, rules: Rules): Plan | undefined {
  const { file, map } = input;
  const rulesByFile = rulesBySource(input, rules);
  if (rulesByFile.size === 0) return undefined;

  const source = parse(input);
  const compiled = new SourceFunctions(source, file);
  const written = map ? undefined : SourceFunctions.ifReadable(input.written, file);
  const originOf = map
    ? originsByMap(compiled, map, (written) => rulesByFile.has(written))
    : written
      ? originsByName(written)
      : compiled.originOf;

  const matches: Match[] = [];
  for (const fn of compiled.all) {
    const origin = originOf(fn);
    if (origin === undefined) continue;
    const candidate = { ...origin.binding, async: origin.fn.node.async };
    const decision = decide(rulesByFile.get(origin.file)!, candidate);
    if (decision.rules.length === 0) continue;
    matches.push({ fn, origin, decision, obstacle: obstacleTo(fn, decision.aspects.length > 0) });
  }
  return { source, matches };
}
