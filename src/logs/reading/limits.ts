/** A longer line or list item is skipped, so that one runaway cannot fill the memory. */
export const MAX_LINE_BYTES = 1024 * 1024;

/** Deeper than anything that the SDK writes, and shallow enough for any recursion over it. */
export const MAX_NESTING = 64;

/** How deep in its envelopes a record is looked for. JSON inside a string is one level more. */
export const MAX_ENVELOPE_DEPTH = 32;
