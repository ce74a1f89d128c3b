const EMPTY: Buffer = Buffer.alloc(0);

/** Gives the chunks of a text in UTF-8 or UTF-16 as UTF-8. */
export class Utf8Recoder {
  /** The first byte, until a second one tells the encoding. */
  #head: Buffer | undefined = EMPTY;
  #utf16: InstanceType<typeof TextDecoder> | undefined;

  recode(chunk: Buffer): Buffer {
    let bytes = chunk;
    if (this.#head) {
      bytes = Buffer.concat([this.#head, chunk]);
      this.#head = bytes.length < 2 ? bytes : undefined;
      if (this.#head) return EMPTY;
      const encoding = utf16Of(bytes[0]!, bytes[1]!);
      if (encoding) this.#utf16 = new TextDecoder(encoding);
    }
    return this.#utf16 ? Buffer.from(this.#utf16.decode(bytes, { stream: true })) : bytes;
  }
}

/** By the byte-order mark, or else by the zero half of a first character in ASCII. */
function utf16Of(first: number, second: number): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}
