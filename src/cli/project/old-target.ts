import { installedManifest } from './manifest.js';
import type { NamedStart, Project } from './project.js';

const BEFORE_AWAIT = /^es([356]|201[56])$/i;

/** Says so if the compiler turns each `await` into something that the weaver cannot mark. */
export function describeOldTarget(project: Project, starts = project.starts): string | undefined {
  const { compiler } = project;
  if (compiler === undefined) return undefined;
  // tsx, and Node's own type stripping, pay no heed to the target.
  const isCompiled = ({ entry = '', words }: NamedStart): boolean =>
    /\.[cm]?tsx?$/.test(entry)
      ? words.some((word) => /^(ts-node|tsnd)/.test(word))
      : project.layout.sourceOf(project.relative(entry)) !== undefined && compiler.emits;
  if (starts.length > 0 ? !starts.some(isCompiled) : !compiler.emits) return undefined;
  const target = compiler.target ?? defaultTarget(project);
  if (!BEFORE_AWAIT.test(target ?? '')) return undefined;
  return (
    `${compiler.file} compiles for ${target}, which has no "await". Calls are timed, but what they ` +
    'wait for is not named. Set "target" to "ES2017" or later.'
  );
}

function defaultTarget({ root, compiler }: Project): string | undefined {
  const major = parseInt(installedManifest('typescript', root)?.version ?? '');
  return major < 6 && !/^node/i.test(compiler?.module ?? '') ? 'ES5' : undefined;
}
