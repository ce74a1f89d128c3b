const MAX_SLOTS = 60;
const POINTS = 24;

/** A series' mean duration over time, coarse enough to keep for each of thousands. */
export class Trend {
  #stepMs = 1000;
  #slots = new Map<number, [count: number, ms: number]>();

  add(time: number, count: number, ms: number): void {
    const number = Math.floor(time / this.#stepMs);
    const slot = this.#slots.get(number);
    if (slot) {
      slot[0] += count;
      slot[1] += ms;
    } else if (count > 0 && this.#slots.set(number, [count, ms]).size > MAX_SLOTS) {
      const [slots, stepMs] = [this.#slots, this.#stepMs];
      this.#slots = new Map();
      this.#stepMs *= 2;
      for (const [each, totals] of slots) this.add(each * stepMs, ...totals);
    }
  }

  /** Each point is a place from 0 to 1 between the two times, and the mean around it. */
  points(from: number, to: number): [place: number, meanMs: number][] {
    const parts = new Map<number, { places: number; slots: number; count: number; ms: number }>();
    for (const [number, [count, ms]] of this.#slots) {
      const share = ((number + 0.5) * this.#stepMs - from) / (to - from || 1);
      const place = Math.min(Math.max(share, 0), 1);
      const key = Math.round(place * (POINTS - 1));
      const part = parts.get(key) ?? { places: 0, slots: 0, count: 0, ms: 0 };
      parts.set(key, {
        places: part.places + place,
        slots: part.slots + 1,
        count: part.count + count,
        ms: part.ms + ms,
      });
    }
    const rounded = (value: number): number => Number(value.toPrecision(4));
    return [...parts]
      .sort(([a], [b]) => a - b)
      .map(([, { places, slots, count, ms }]) => [rounded(places / slots), rounded(ms / count)]);
  }
}
