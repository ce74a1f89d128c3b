// The cost of a request with no I/O, which the targets are about.
import { runFramework, targetsOf } from './compare.js';
import { chosenVariants, variants } from './variants.js';

export { variants };

export const overviewRounds = (isFirstNode, rounds) => (isFirstNode ? rounds : 1);

export async function run(node, options) {
  const names = chosenVariants(variants, options);
  const targets = [];
  for (const framework of options.frameworks) {
    const results = await runFramework(node, framework, 0, names, options);
    targets.push(...targetsOf(results, framework));
  }
  return targets;
}
