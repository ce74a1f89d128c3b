const MIN_DELETIONS = 256;

const { apply } = Reflect;
const { get } = Map.prototype;

/**
 * A map whose entries come and go quickly. V8 links each table that a `Map` has outgrown to the
 * next, so one that has grown old keeps all later ones, with their entries, until a full collection.
 * Moving to a new `Map` now and then breaks that chain.
 */
export class RenewedMap<Key, Value> {
  private map = new Map<Key, Value>();
  private deletions = 0;

  get size(): number {
    return this.map.size;
  }

  /** It reaches no built-in that the application may have replaced. */
  get(key: Key): Value | undefined {
    return apply(get, this.map, [key]) as Value | undefined;
  }

  set(key: Key, value: Value): void {
    this.map.set(key, value);
  }

  delete(key: Key): void {
    this.map.delete(key);
    if (++this.deletions < MIN_DELETIONS + this.map.size) return;
    this.map = new Map(this.map);
    this.deletions = 0;
  }

  /** A copy, so that entries may be deleted on the way. */
  entries(): [Key, Value][] {
    return [...this.map];
  }
}
