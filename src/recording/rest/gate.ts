// A resting call looks at one number before it goes unseen. That gate shuts whenever an activity
// begins, ends or resumes, so the first resting call after that asks whether it may rest there.
import type { CallSite } from '../../activity/call-site.js';

const OPEN = 0;
/** The largest of V8's small integers on every platform. */
const SHUT = 2 ** 30 - 1;

export const gate = {
  /** A call goes unseen while its countdown has not fallen below this. */
  bar: SHUT,
  /** These change whenever an activity begins, and whenever one that can never rest does. */
  begun: 0,
  lastingBegun: 0,
};

export function openGate(): void {
  gate.bar = OPEN;
}

export function isGateOpen(): boolean {
  return gate.bar === OPEN;
}

export function shutGate(): void {
  gate.bar = SHUT;
}

export function noteBegin({ mayRest }: CallSite): void {
  gate.bar = SHUT;
  gate.begun = (gate.begun + 1) & SHUT;
  if (!mayRest) gate.lastingBegun = gate.begun;
}
