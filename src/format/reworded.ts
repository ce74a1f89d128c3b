// A database's error may quote the values that it was sent. Its driver's hook says what to show.

const MAX_RECENT = 500;
const MAX_COMPARED = 2000;

/** The start of a server's message, and what stands for all of that message. */
type Rewording = readonly [start: string, shown: string];

const byError = new WeakMap<Error, Rewording>();
/** An ORM throws an error of its own that repeats the message, so the latest are known by text. */
const recent = new Map<string, string>();

/** Shows `shown` for the present message of `error`, and leaves the error itself as it is. */
export function showMessageAs(error: Error, shown: string): void {
  const start = error.message.slice(0, MAX_COMPARED);
  if (shown === error.message || start === '') return;
  byError.set(error, [start, shown]);
  recent.delete(start);
  if (recent.size >= MAX_RECENT) recent.delete(recent.keys().next().value!);
  recent.set(start, shown);
}

/** One message may be the start of another, and then the longer is the one that was copied. */
function copiedIn(message: string): Rewording | undefined {
  let longest: Rewording | undefined;
  for (const each of recent) {
    if (each[0].length > (longest?.[0].length ?? 0) && message.includes(each[0])) longest = each;
  }
  return longest;
}

/** What to show for `error`. Its `message` may have grown since, as knex puts the statement first. */
export function messageToShow(error: Error, message: string): string {
  const [start, shown] = byError.get(error) ?? copiedIn(message) ?? [];
  if (start === undefined) return message;
  const parts = message.split(start);
  // A message that was rewritten altogether may still have the values, in other words.
  if (parts.length === 1) return shown!;
  return start.length < MAX_COMPARED ? parts.join(shown) : parts[0]! + shown;
}
