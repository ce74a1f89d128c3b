// The `http` suite's request, with repository calls that wait 1 ms. It has no target.
import { runFramework } from '../http/compare.js';

export { variants } from '../http/variants.js';

export const overviewRounds = (isFirstNode) => (isFirstNode ? 1 : 0);

export async function run(node, options) {
  const names = [...new Set(['bare', ...(options.variants ?? ['otlp', 'otel', 'dd'])])];
  for (const framework of options.frameworks) {
    await runFramework(node, framework, 1, names, options);
  }
  return [];
}
