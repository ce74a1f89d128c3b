import { relative } from 'node:path';
import { runTwoServices } from './traffic.js';

const { logs, requestIds } = await runTwoServices();
const files = logs.map((path) => relative('.', path)).join(' ');

console.log('See a request across both services:\n');
for (const [kind, id] of Object.entries(requestIds)) {
  console.log(`  npx overtime trace ${id} ${files}  # ${kind}`);
}
console.log(`\nOr all of them in a browser:\n\n  npx overtime view ${files}`);
