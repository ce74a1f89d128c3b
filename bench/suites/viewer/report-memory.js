// Loaded into the command under test, to tell the benchmark its peak memory.
import { writeSync } from 'node:fs';

const REPORT_DESCRIPTOR = 3;

process.on('SIGTERM', () => process.exit());
process.on('exit', () => writeSync(REPORT_DESCRIPTOR, String(process.resourceUsage().maxRSS)));
