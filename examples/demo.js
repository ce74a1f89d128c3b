// What `npm start` shows.
import { relative } from 'node:path';
import { runDatabase } from './database/run.js';
import { REQUESTS, runOrders } from './orders/traffic.js';
import { runTwoServices } from './two-services/traffic.js';

const coloured = process.stdout.isTTY && !process.env.NO_COLOR;

function heading(text) {
  console.log(coloured ? `\n\x1b[1m${text}\x1b[0m` : `\n${text}`);
}

function printSpans(spans, parentSpanId, depth) {
  for (const span of spans.filter((each) => each.parentSpanId === parentSpanId)) {
    const ms = Number(span.endTimeUnixNano - span.startTimeUnixNano) / 1e6;
    const notes = Object.entries(span.attributes)
      .filter(([key]) => /^(overtime\.(threshold|args)|error\.type|http\.response)/.test(key))
      .map(([key, value]) => `${key}=${value}`);
    const name = '  '.repeat(depth) + span.name;
    const row = [
      span.traceId.slice(0, 8),
      name.padEnd(16),
      `${ms.toFixed(1)} ms`.padStart(9),
      ...notes,
    ];
    console.log(row.join('  '));
    printSpans(spans, span.spanId, depth + 1);
  }
}

const environment = coloured ? { FORCE_COLOR: '1' } : {};
const { lines, spans } = await runOrders('express', environment);
const orders = Object.entries(REQUESTS).map(([name, id]) => `${id} (${name})`);
heading(`1. An Express service (examples/orders) is asked for orders ${orders.join(', ')}.`);
console.log(lines.join('\n'));

heading(`2. The ${spans.length} spans that it exported, as a local OTLP receiver decoded them.`);
printSpans(spans, undefined, 0);

heading('3. On an embedded Postgres (examples/database), a quick query waits for the pool.');
console.log(await runDatabase(environment));

const { logs, requestIds } = await runTwoServices();
const files = logs.map((path) => relative(process.cwd(), path)).join(' ');
heading('4. Two services (examples/two-services) have just written log files. To look at them:');
console.log('(Where the package is installed, the command is `npx overtime`.)');
console.log(`node dist/esm/cli.js view ${files}`);
console.log(`node dist/esm/cli.js trace ${requestIds.slow} ${files}`);
