import { asOwnWork } from '../activity/own-work.js';
import type { RequestInput } from '../activity/request-input.js';
import { after } from '../activity/timers.js';
import { RequestSecrets, hasMoreThanArrived } from './request-secrets.js';

/** A body this small takes no more memory than its secrets would. */
const MAX_BYTES_KEPT = 1024;
/** So many bodies are read in one turn of the event loop. */
const BODIES_AT_ONCE = 16;

const survivors: WeakRef<RequestInput>[] = [];

function keepOnlySecrets(input: RequestInput | undefined): void {
  if (input === undefined) return;
  RequestSecrets.of(input).readChunks();
  input.dropChunks();
}

function readSurvivors(): void {
  for (const each of survivors.splice(-BODIES_AT_ONCE)) asOwnWork(keepOnlySecrets, each.deref());
  if (survivors.length > 0) after(0, readSurvivors);
}

/**
 * Only the garbage collector knows whether a request left work behind. An input that outlives an
 * object which was garbage from the start is still in use; all others are never read.
 */
const collections = new FinalizationRegistry<WeakRef<RequestInput>>((input) => {
  if (input.deref() !== undefined && survivors.push(input) === 1) after(0, readSurvivors);
});

function readWhatWillBeLost(input: RequestInput): void {
  if (hasMoreThanArrived(input)) RequestSecrets.of(input).readParsedBody();
}

/** Lets go of an ended request's input, but for the secrets that work left behind may yet show. */
export function releaseInput(input: RequestInput): void {
  const { chunks } = input;
  if (input.parsedBody !== undefined) asOwnWork(readWhatWillBeLost, input);
  input.close();
  if (chunks === undefined) return;
  const bytes = chunks.reduce((sum, chunk) => sum + chunk.buffer.byteLength, 0);
  if (bytes > MAX_BYTES_KEPT) collections.register({}, new WeakRef(input));
}
