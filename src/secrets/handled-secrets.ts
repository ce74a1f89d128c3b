// A call's values say what is secret in the records around it. A function that is not recorded
// cannot do that, so one that handles secrets of its own must not rest.
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { gatherArguments, masksOf } from './call-masks.js';
import { findKnown, withSecretsOf } from './known.js';
import { holdsSecret } from './names.js';
import { MIN_SECRET_LENGTH } from './secret-set.js';
import type { Stretch } from './stretches.js';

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

function isKnownAt(caller: Activity | undefined, secret: string): boolean {
  const found: Stretch[] = [];
  withSecretsOf(caller, () => findKnown(secret, found));
  return found.some(([start, end]) => end - start === secret.length);
}

/** Whether a call has, or may have, a secret that is not known from its request or its callers. */
export function handlesSecrets(site: CallSite, call: CallValues, caller: Activity | undefined): boolean {
  if (isMeantForSecrets(site, call)) return true;
  const secrets: string[] = [];
  gatherArguments({ site, args: call.args }, (secret) => void secrets.push(secret.trim()));
  return secrets.some((secret) => secret.length >= MIN_SECRET_LENGTH && !isKnownAt(caller, secret));
}
