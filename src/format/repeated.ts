import type { ByteWriter } from './byte-writer.js';

/** Fields that often are what they were last time. They are then copied, and not encoded again. */
export class Repeated<Writer extends ByteWriter, Item> {
  private last: Item | undefined = undefined;

  constructor(
    private readonly scratch: Writer,
    private readonly isSame: (a: Item, b: Item) => boolean,
    private readonly encode: (out: Writer, item: Item) => void,
  ) {}

  write(out: Writer, item: Item): void {
    if (this.last === undefined || !this.isSame(this.last, item)) {
      // Should encoding be cut short, the half-written bytes must not pass for the last item's.
      this.last = undefined;
      this.scratch.position = 0;
      this.encode(this.scratch, item);
      this.last = item;
    }
    out.raw(this.scratch.written());
  }
}
