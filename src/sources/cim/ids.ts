import { IntRecords, sameBytes, type ByteHeap } from '../../values/growable.js';

const HASH = 0x23;
const UNDERSCORE = 0x5f;
const URN_PREFIX = Buffer.from('urn:uuid:');

/** How much say a mention has in the spelling of an id, lowest first. */
export const enum Mention {
  Reference,
  /** `rdf:about="#x"`, which adds to an object defined elsewhere. */
  Update,
  /** `rdf:about` with an absolute URI. */
  Description,
  /** `rdf:ID` */
  Definition,
}

const enum Id {
  Start,
  End,
  Mention,
  Width,
}

function startsWithUrn(bytes: Uint8Array, start: number, end: number): boolean {
  if (end - start <= URN_PREFIX.length) return false;
  // The scheme and its namespace are case-insensitive. The bit that is set here leaves the colons alone.
  for (let i = 0; i < URN_PREFIX.length; i++) if ((bytes[start + i]! | 0x20) !== URN_PREFIX[i]) return false;
  return true;
}

/** Where the id starts, once `#` and `urn:uuid:` are dropped. */
export function idStart(bytes: Uint8Array, start: number, end: number): number {
  if (start < end && bytes[start] === HASH) start++;
  return startsWithUrn(bytes, start, end) ? start + URN_PREFIX.length : start;
}

/**
 * Numbers the ids of a model from 0. Ids that differ only by a leading `_` are one.
 * Millions of JavaScript strings in a Map would cost more than parsing does, so this works on bytes.
 */
export class IdTable {
  private readonly ids = new IntRecords(Id.Width);
  /** Open addressing. A slot is a hash and an id's number plus one. */
  private slots = new Int32Array(2 * 1024);

  constructor(private readonly heap: ByteHeap) {}

  get count(): number {
    return this.ids.count;
  }

  startOf(id: number): number {
    return this.ids.fields[id * Id.Width + Id.Start]!;
  }

  endOf(id: number): number {
    return this.ids.fields[id * Id.Width + Id.End]!;
  }

  mentionOf(id: number): Mention {
    return this.ids.fields[id * Id.Width + Id.Mention]!;
  }

  /** Whether any file describes it, rather than only referring to it. */
  isObject(id: number): boolean {
    return this.mentionOf(id) !== Mention.Reference;
  }

  spelling(id: number): string {
    return this.heap.text(this.startOf(id), this.endOf(id));
  }

  /** The object with this id, or -1. */
  findObject(bytes: Uint8Array, start: number, end: number): number {
    const key = keyStart(bytes, idStart(bytes, start, end), end);
    const id = this.slots[this.slotOf(bytes, key, end, hashOf(bytes, key, end)) + 1]! - 1;
    return id >= 0 && this.isObject(id) ? id : -1;
  }

  /** The range must start where `idStart` says. */
  intern(bytes: Uint8Array, start: number, end: number, mention: Mention): number {
    const key = keyStart(bytes, start, end);
    const hash = hashOf(bytes, key, end);
    const slot = this.slotOf(bytes, key, end, hash);
    let id = this.slots[slot + 1]! - 1;
    if (id < 0) {
      id = this.ids.add() / Id.Width;
      this.slots[slot] = hash;
      this.slots[slot + 1] = id + 1;
      this.spell(id, bytes, start, end);
      if (id * 4 > this.slots.length) this.grow();
    } else {
      const earlier = this.mentionOf(id);
      const growth = end - start - (this.endOf(id) - this.startOf(id));
      // Between equals the shorter spelling wins, so that the order of files does not matter.
      if (mention < earlier || (mention === earlier && growth >= 0)) return id;
      if (growth !== 0) this.spell(id, bytes, start, end);
    }
    this.ids.fields[id * Id.Width + Id.Mention] = mention;
    return id;
  }

  private spell(id: number, bytes: Uint8Array, start: number, end: number): void {
    this.ids.fields[id * Id.Width + Id.Start] = this.heap.length;
    this.heap.append(bytes, start, end);
    this.ids.fields[id * Id.Width + Id.End] = this.heap.length;
  }

  /** The slot that holds this key, or the empty one where it belongs. */
  private slotOf(bytes: Uint8Array, key: number, end: number, hash: number): number {
    const { slots, heap } = this;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const id = slots[slot + 1]! - 1;
      if (id < 0) return slot;
      if (slots[slot] !== hash) continue;
      const storedEnd = this.endOf(id);
      const stored = keyStart(heap.bytes, this.startOf(id), storedEnd);
      if (storedEnd - stored === end - key && sameBytes(heap.bytes, stored, bytes, key, end - key))
        return slot;
    }
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from]! << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from]!;
      slots[slot + 1] = old[from + 1]!;
    }
  }
}

function keyStart(bytes: Uint8Array, start: number, end: number): number {
  return start < end && bytes[start] === UNDERSCORE ? start + 1 : start;
}

/** FNV-1a, with the high bits folded in because the table uses the low ones. */
function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = start; i < end; i++) hash = Math.imul(hash ^ bytes[i]!, 0x01000193);
  return hash ^ (hash >>> 15);
}
