import type { Value } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { environmentSecrets } from '../secrets/environment.js';
import { findForms } from '../secrets/forms.js';
import { mayHaveForm } from '../secrets/form-signs.js';
import { findJsonExcerpts } from '../secrets/json-excerpts.js';
import { findKnown, knowsSecrets } from '../secrets/known.js';
import { findNamedValues } from '../secrets/named-values.js';
import { findPersonalData } from '../secrets/personal-data.js';
import { MIN_SECRET_LENGTH } from '../secrets/secret-set.js';
import { findInSqlError } from '../secrets/sql-literals.js';
import { maskStretches, type Stretch } from '../secrets/stretches.js';
import { findInUrls } from '../secrets/urls.js';
import { cut, cutPoint } from '../activity/escape.js';

/** How far past the cut we look, so that a secret which straddles it is still recognised. */
const LOOK_AHEAD = 520;

/**
 * In an `error` the literals of SQL are masked too. Text that comes from the `code`, such as a stack
 * frame, is not masked by value: a client could blank it out by choosing it as a password. An
 * `ordinaryUrl` repeats no secret of its request, so those need not be gathered.
 */
export type Origin = 'value' | 'error' | 'code' | 'ordinaryUrl';

function findByForm(text: string, isError: boolean, found: Stretch[]): void {
  findNamedValues(text, found);
  if (text.length < MIN_SECRET_LENGTH) return;
  findForms(text, found);
  findInUrls(text, found);
  findInSqlError(text, isError, found);
  findJsonExcerpts(text, found);
  if (settings.printing.personalData) findPersonalData(text, found);
}

/** Free text, cut to `length`, with its secrets masked: by their form, and by their known values. */
export function safeText(text: string, length: number, origin: Origin = 'value'): string {
  const read = text.length <= length ? text : text.slice(0, length + LOOK_AHEAD);
  const found: Stretch[] = [];
  if (origin === 'error' || mayHaveForm(read)) findByForm(read, origin === 'error', found);
  if (origin === 'ordinaryUrl') environmentSecrets().find(read, found);
  else if (origin !== 'code') findKnown(read, found);
  if (found.length === 0) return cut(read, length, text.length);
  if (text.length <= length) return maskStretches(text, found, length);
  return cut(maskStretches(read, found, cutPoint(read, length)), length, text.length);
}

/** Masks text that was formatted earlier, when fewer secrets may have been known. */
export function maskKnown(text: string): string {
  const found: Stretch[] = [];
  findKnown(text, found);
  return found.length === 0 ? text : maskStretches(text, found, text.length);
}

/** The same for formatted data. What has nothing to mask is returned as it is. */
export function maskKnownIn<Data extends Value | undefined>(data: Data): Data {
  if (typeof data === 'string') return maskKnown(data) as Data;
  if (typeof data !== 'object' || data === null || !knowsSecrets()) return data;
  const before = Object.values(data) as Value[];
  const after = before.map(maskKnownIn);
  if (after.every((item, index) => item === before[index])) return data;
  if (Array.isArray(data)) return after as Value as Data;
  return Object.fromEntries(Object.keys(data).map((key, index) => [key, after[index]])) as Data;
}
