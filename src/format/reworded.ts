// A database's error may quote the values that it was sent. Its driver's hook says what to show.

const MAX_RECENT = 500;
const MAX_COMPARED = 2000;

const byError = new WeakMap<Error, string>();
/** An ORM throws an error of its own that repeats the message, so the latest are known by text. */
const byText = new Map<string, string>();

/** Gives every record and span of `error` this message, and leaves the error itself as it is. */
export function showMessageAs(error: Error, shown: string): void {
  byError.set(error, shown);
  if (shown === error.message) return;
  const start = error.message.slice(0, MAX_COMPARED);
  byText.delete(start);
  if (byText.size >= MAX_RECENT) byText.delete(byText.keys().next().value!);
  byText.set(start, shown);
}

/** What to show for `error`, whose own message is `message`. */
export function messageToShow(error: Error, message: string): string {
  const own = byError.get(error);
  if (own !== undefined) return own;
  // One message may be the start of another, and then the longer is the one that was copied.
  let copied = '';
  for (const text of byText.keys()) {
    if (text.length > copied.length && message.includes(text)) copied = text;
  }
  if (copied === '') return message;
  const parts = message.split(copied);
  const shown = byText.get(copied)!;
  return copied.length < MAX_COMPARED ? parts.join(shown) : parts[0] + shown;
}
