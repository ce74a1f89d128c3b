// A value is searched for secrets and then printed, and reading a field without running its getter
// is slow. Most values are small, flat objects, for which one reading shows that there is no secret.
import { types } from 'node:util';
import { factsOf } from '../secrets/names.js';
import { isPlainObject } from './shapes.js';

const MAX_FLAT_FIELDS = 20;

/** What has been read of a plain object. */
export interface Listing {
  readonly object: object;
  readonly keys: string[];
  /** Those of the first keys. */
  readonly fields: (PropertyDescriptor | undefined)[];
  /** No key speaks of a secret, and no field leads to another object. */
  readonly isFlat: boolean;
}

export function listingOf(object: object): Listing | undefined {
  if (types.isProxy(object) || !isPlainObject(object)) return undefined;
  const keys = Object.keys(object);
  const fields: Listing['fields'] = [];
  let isFlat = keys.length <= MAX_FLAT_FIELDS;
  for (let index = 0; isFlat && index < keys.length; index++) {
    const { verdict, isHolding } = factsOf(keys[index]!);
    const field = Object.getOwnPropertyDescriptor(object, keys[index]!);
    fields.push(field);
    const value: unknown = field?.value;
    isFlat = verdict === 'ordinary' && !isHolding && (typeof value !== 'object' || value === null);
  }
  return { object, keys, fields, isFlat };
}
