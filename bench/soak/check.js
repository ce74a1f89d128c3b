import { MB } from '../rig/figures.js';

export const tally = { passed: 0, failed: 0 };

/** Prints one check with what was measured, and counts it. */
export function check(holds, claim, measured) {
  tally[holds ? 'passed' : 'failed']++;
  console.log(`  ${holds ? 'ok    ' : 'FAILED'}  ${claim}: ${measured}`);
}

export function megabytes(bytes) {
  return `${(bytes / MB).toFixed(2)} MB`;
}
