// The measured process: jobs of twenty queries on a pg pool, under one tracer.
import { createRequire } from 'node:module';
import { confineTo } from '../../rig/confine.js';
import { serve } from '../../rig/serve.js';
import { closeWindow, openWindow } from '../../rig/window.js';
import { QUERIES_A_JOB, variants } from './variants.js';

const CONNECTIONS = 8;
const STATEMENTS = [
  'SELECT relname, relkind FROM pg_class WHERE oid = $1',
  "SELECT typname FROM pg_type WHERE oid = $1 AND typtype = 'b' LIMIT 1",
];

let tracer;
let pool;

async function job() {
  for (let i = 0; i < QUERIES_A_JOB; i++) await pool.query(STATEMENTS[i % 2], [i % 2 ? 23 : 1259]);
}

serve({
  async start({ variant, endpoint, url }) {
    confineTo(endpoint, url);
    tracer = await variants[variant].start(endpoint);
    // OpenTelemetry patches pg as it is required.
    const { Pool } = createRequire(import.meta.url)('pg');
    pool = new Pool({ connectionString: url, max: CONNECTIONS, idleTimeoutMillis: 0 });
    // With every connection open beforehand, no job waits for one, and the spans can be counted.
    const clients = await Promise.all(Array.from({ length: CONNECTIONS }, () => pool.connect()));
    for (const client of clients) client.release();
  },
  async work(jobs) {
    let left = jobs;
    const worker = async () => {
      while (left-- > 0) await tracer.inRoot(job);
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, worker));
  },
  flush: async () => void (await tracer.flush()),
  openWindow,
  closeWindow: () => closeWindow(tracer.flush),
});
