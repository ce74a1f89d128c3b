import { noticeOnce } from '../activity/notice.js';
import type { AspectHooks } from './aspect-hooks.js';

const aspects = new Map<string, AspectHooks>();

/** The latest definition holds, so a module that is loaded again can define its aspect again. */
export function nameAspect(name: string, hooks: AspectHooks): void {
  aspects.set(name, hooks);
}

/** Looked up at each call, since a woven module may load before the one that defines the aspect. */
export function namedAspect(name: string): AspectHooks | undefined {
  const hooks = aspects.get(name);
  if (hooks === undefined) {
    noticeOnce(
      `A function ran without the aspect "${name}" that a rule gives it, since no defineAspect() ` +
        'has that name yet. Import the module that defines it before the application.',
    );
  }
  return hooks;
}
