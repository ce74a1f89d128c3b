import { OTHER_SITE, type KnownSite } from './known-sites.js';

const FIRST_SLOTS = 32;
/** Further parts of one make-up are summed up under `(other)`. */
const MAX_PARTS = 1024;

/** The totals of one call site. */
export class Part {
  site = OTHER_SITE;
  count = 0;
  ms = 0;
  selfMs = 0;
  /** The highest count in one request. */
  most = 0;
  slot = 0;
}

/** Totals by call site. Unlike a `Map`, it is emptied and filled again without allocating. */
export class PartTable {
  size = 0;
  /** The first `size` are in use. */
  readonly parts: Part[] = [];
  /** A hash table with linear probing, which is never more than half full. */
  private slots = emptySlots(FIRST_SLOTS);

  of(site: KnownSite): Part {
    const slot = this.slotOf(site);
    return this.slots[slot] ?? this.add(site, slot);
  }

  clear(): void {
    for (let index = 0; index < this.size; index++) this.slots[this.parts[index]!.slot] = undefined;
    this.size = 0;
  }

  private slotOf(site: KnownSite): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = site.number & mask;
    while (slots[slot] !== undefined && slots[slot]!.site !== site) slot = (slot + 1) & mask;
    return slot;
  }

  private add(site: KnownSite, slot: number): Part {
    if (this.size >= MAX_PARTS && site !== OTHER_SITE) return this.of(OTHER_SITE);
    if (this.size === this.parts.length) this.parts.push(new Part());
    const part = this.parts[this.size++]!;
    part.site = site;
    part.slot = slot;
    part.count = part.most = 0;
    part.ms = part.selfMs = 0;
    this.slots[slot] = part;
    if (this.size * 2 > this.slots.length) this.grow();
    return part;
  }

  private grow(): void {
    this.slots = emptySlots(this.slots.length * 2);
    for (const part of this.parts.slice(0, this.size)) {
      part.slot = this.slotOf(part.site);
      this.slots[part.slot] = part;
    }
  }
}

function emptySlots(length: number): (Part | undefined)[] {
  return Array.from({ length }, () => undefined);
}
