// A call's values say what is secret in the records around it. A function that is not recorded
// cannot do that, so one that handles secrets of its own must not rest.
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { now } from '../activity/clock.js';
import { MAX_ARGUMENTS, gatherArguments, masksOf } from './call-masks.js';
import { environmentSecrets } from './environment.js';
import { looksGenerated } from './forms.js';
import { holdsSecret } from './names.js';
import { RequestSecrets } from './request-secrets.js';
import { MIN_SECRET_LENGTH } from './secret-set.js';

/** Half of what is kept for the environment, whose own secrets must still find room. */
const MAX_LASTING = 128;

const sightings = new WeakMap<object, { traceStart: number; secrets: string }>();
/** A secret that each function was seen with. It may be given another at any call. */
const witnesses = new WeakMap<CallSite, string>();

export type CallValues = Pick<Activity, 'args'>;

/** Whether the names alone say that some call may be given or return a secret. */
function isMeantForSecrets(site: CallSite, { args = [] }: CallValues): boolean {
  const { parameters, byPlace, result, makesSecret } = masksOf(site);
  return (
    byPlace ||
    result ||
    makesSecret ||
    parameters.slice(0, site.parameters.length).some(({ name, isSecret }, index) => {
      const value = args[index];
      // A parser's `token` is an object. A `password` that is absent this time may be text the next.
      const isObject = typeof value === 'object' && value !== null;
      return isSecret || (holdsSecret(name) && !isObject);
    })
  );
}

/** What the trace has learnt does not count, as it may come from this function's own records. */
function isKnownAt(caller: Activity | undefined, secret: string): boolean {
  if (environmentSecrets().has(secret)) return true;
  const input = caller?.trace.input;
  const request = input && RequestSecrets.of(input);
  request?.update();
  let isKnown = request !== undefined && (request.head.has(secret) || request.body.has(secret));
  for (let call = caller; call !== undefined && !isKnown; call = call.caller) {
    gatherArguments(call, (each) => (isKnown ||= each.trim() === secret));
  }
  return isKnown;
}

/** Each with the name that says that it is one. */
function unknownSecrets(
  site: CallSite,
  args: unknown[],
  caller: Activity | undefined,
): Map<string, string> {
  const secrets = new Map<string, string>();
  gatherArguments({ site, args }, (secret, name = '') => {
    // The text in a parser's `tokens` is no credential.
    if (!/tokens?$/i.test(name) || looksGenerated(secret)) secrets.set(secret.trim(), name);
  });
  for (const secret of secrets.keys()) {
    if (secret.length < MIN_SECRET_LENGTH || isKnownAt(caller, secret)) secrets.delete(secret);
  }
  return secrets;
}

/** Whether an earlier call had a secret that has not turned out to be a lasting one. */
function hadSecret(site: CallSite): boolean {
  const secret = witnesses.get(site);
  return secret !== undefined && !environmentSecrets().has(secret);
}

/**
 * An object that had the same secrets in another request, such as the application's settings, has
 * them for good. They are then masked everywhere, as the environment's are.
 */
function rememberIfLasting(holder: object, secrets: string[], caller: Activity | undefined): void {
  const seen = { traceStart: caller?.trace.start ?? now(), secrets: secrets.join('\n') };
  const before = sightings.get(holder);
  sightings.set(holder, seen);
  if (before?.secrets !== seen.secrets || before.traceStart === seen.traceStart) return;
  const known = environmentSecrets();
  if (known.size + secrets.length <= MAX_LASTING) for (const secret of secrets) known.add(secret);
}

/** Whether the function has, had or may have a secret that its request and callers do not have. */
export function handlesSecrets(
  site: CallSite,
  call: CallValues,
  caller: Activity | undefined,
): boolean {
  if (isMeantForSecrets(site, call)) return true;
  const args = Array.from(call.args ?? []).slice(0, MAX_ARGUMENTS);
  const found = unknownSecrets(site, args, caller);
  if (found.size === 0) return hadSecret(site);
  for (const [secret, name] of found) {
    // One random word among a parser's `tokens` must not keep it awake for good.
    if (name !== 'tokens' && !hadSecret(site)) witnesses.set(site, secret);
  }
  for (const [index, holder] of args.entries()) {
    if (typeof holder !== 'object' || holder === null) continue;
    const alone = args.map((each, at) => (at === index ? each : undefined));
    const secrets = [...unknownSecrets(site, alone, caller).keys()];
    if (secrets.length > 0) rememberIfLasting(holder, secrets, caller);
  }
  return true;
}
