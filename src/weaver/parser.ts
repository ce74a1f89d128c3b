// oxc-parser's own entry point is an ES module that loads its binary at import. That ends the
// application where the binary cannot load, and `require` cannot reach it in a Plug'n'Play archive.
// So we load the binary ourselves, and bundle the two files of JavaScript that go with its version.
// oxlint-disable-next-line typescript/triple-slash-reference
/// <reference path="./parser-files.d.ts" />
import { createRequire } from 'node:module';
import type * as oxc from 'oxc-parser';
import { wrap } from 'oxc-parser/src-js/wrap.js';

export { default as visitorKeys } from 'oxc-parser/src-js/generated/visit/keys.js';

type ParseSync = typeof oxc.parseSync;

let loaded: ParseSync | undefined;

export const parseSync: ParseSync = (file, code, options) => loadParser()(file, code, options);

/** Throws an error that names the cause and the cure if there is no parser to be had. */
export function loadParser(): ParseSync {
  if (loaded !== undefined) return loaded;
  const faults: NodeJS.ErrnoException[] = [];
  const attempt = <T>(load: () => T): T | undefined => {
    try {
      return load();
    } catch (fault) {
      faults.push(fault as Error);
      return undefined;
    }
  };
  for (const load of attempt(candidates) ?? []) loaded ??= attempt(load);
  if (loaded !== undefined) return loaded;
  throw new Error(explain(faults));
}

/** A package manager installs the binaries that may fit, so on Linux there can be two to try. */
function candidates(): (() => ParseSync)[] {
  const ours = createRequire(import.meta.url);
  const theirs = createRequire(ours.resolve('oxc-parser/package.json'));
  const manifest = theirs('./package.json') as { optionalDependencies: object };
  const binaries = Object.keys(manifest.optionalDependencies)
    .filter((name) => `${name}-`.includes(`-${process.platform}-${process.arch}-`))
    .map((name) => (): ParseSync => {
      const binary = theirs(name) as typeof oxc;
      if (typeof binary.parseSync !== 'function') throw new Error(`${name} has no parser in it`);
      return (file, code, options) => wrap(binary.parseSync(file, code, options));
    });
  // Its own loader knows the rarer systems, and WebAssembly.
  return [...binaries, () => (ours('oxc-parser') as typeof oxc).parseSync];
}

function explain(faults: readonly NodeJS.ErrnoException[]): string {
  if (faults.some(({ code }) => code === 'ERR_DLOPEN_DISABLED')) {
    return process.permission === undefined
      ? 'The parser is a native addon, which --no-addons forbids. Leave out that flag'
      : "The parser is a native addon, which Node's permission model forbids. Add --allow-addons";
  }
  if (faults[0]?.code === 'ERR_ACCESS_DENIED') {
    return "Node's permission model forbids reading the parser. Add its folder to --allow-fs-read";
  }
  // The last fault is that of oxc-parser's own loader, which blames npm whatever has happened.
  const broken = faults.slice(0, -1).find(({ code }) => !/MODULE_NOT_FOUND$/.test(code ?? ''));
  const cause =
    broken === undefined
      ? `oxc-parser, or its binary for ${process.platform}-${process.arch}, is not installed`
      : `The binary of oxc-parser cannot be loaded (${broken.message.split('\n')[0]})`;
  return `${cause}. Install the dependencies again on this system, with the optional ones`;
}
