import { IntRecords } from '../../values/growable.js';
import { rangeVector, type Vector } from '../../values/vector.js';
import type { ModelText } from './model-text.js';

const HASH = 0x23;
const UNDERSCORE = 0x5f;
const HASH_MULTIPLIER = 0x9e3779b1 | 0;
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
  private slots: Int32Array;

  constructor(
    private readonly heap: ModelText,
    expectedCount: number,
  ) {
    this.slots = new Int32Array(4 * 2 ** Math.ceil(Math.log2(expectedCount + 1)));
  }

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

  /** Leaves the id to those who refer to it. */
  forget(id: number): void {
    this.ids.fields[id * Id.Width + Id.Mention] = Mention.Reference;
  }

  /** The range of each id, which is empty for -1. */
  rangesOf(ids: Int32Array): Readonly<{ starts: Int32Array; ends: Int32Array }> {
    const [starts, ends] = [new Int32Array(ids.length), new Int32Array(ids.length)];
    for (let i = 0; i < ids.length; i++) {
      if (ids[i]! < 0) continue;
      starts[i] = this.startOf(ids[i]!);
      ends[i] = this.endOf(ids[i]!);
    }
    return { starts, ends };
  }

  vectorOf(ids: Int32Array): Vector {
    const { starts, ends } = this.rangesOf(ids);
    return rangeVector(this.heap.bytes, starts, ends);
  }

  compare(a: number, b: number): number {
    return this.heap.compare(this.startOf(a), this.endOf(a), this.startOf(b), this.endOf(b));
  }

  spelling(id: number): string {
    return this.heap.text(this.startOf(id), this.endOf(id));
  }

  /** The object whose id stands in this range of the heap, or -1. */
  findObject(start: number, end: number): number {
    const key = this.keyStart(idStart(this.heap.bytes, start, end), end);
    const id = this.slots[this.slotOf(key, end, this.hashOf(key, end)) + 1]! - 1;
    return id >= 0 && this.isObject(id) ? id : -1;
  }

  /** Like `findObject`, for text that is not in the heap. */
  findText(text: string): number {
    const [start, end] = this.heap.add(text);
    this.heap.length = start;
    return this.findObject(start, end);
  }

  /** The range is of the heap, and must start where `idStart` says. */
  intern(start: number, end: number, mention: Mention): number {
    const key = this.keyStart(start, end);
    const hash = this.hashOf(key, end);
    const slot = this.slotOf(key, end, hash);
    let id = this.slots[slot + 1]! - 1;
    if (id < 0) {
      id = this.ids.add() / Id.Width;
      this.slots[slot] = hash;
      this.slots[slot + 1] = id + 1;
      if (id * 4 > this.slots.length) this.grow();
    } else {
      const earlier = this.mentionOf(id);
      // Between equals the shorter spelling wins, so that the order of files does not matter.
      const isShorter = end - start < this.endOf(id) - this.startOf(id);
      if (mention < earlier || (mention === earlier && !isShorter)) return id;
    }
    const fields = this.ids.fields;
    fields[id * Id.Width + Id.Start] = start;
    fields[id * Id.Width + Id.End] = end;
    fields[id * Id.Width + Id.Mention] = mention;
    return id;
  }

  private keyStart(start: number, end: number): number {
    return start < end && this.heap.bytes[start] === UNDERSCORE ? start + 1 : start;
  }

  private hashOf(start: number, end: number): number {
    const { view } = this.heap;
    let hash = end - start;
    let position = start;
    for (; position + 4 <= end; position += 4) {
      hash = Math.imul(hash ^ view.getInt32(position, true), HASH_MULTIPLIER);
      hash ^= hash >>> 15;
    }
    for (; position < end; position++) hash = Math.imul(hash ^ view.getUint8(position), HASH_MULTIPLIER);
    return hash ^ (hash >>> 15);
  }

  /** The slot that holds this key, or the empty one where it belongs. */
  private slotOf(key: number, end: number, hash: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const id = slots[slot + 1]! - 1;
      if (id < 0) return slot;
      if (slots[slot] !== hash) continue;
      const storedEnd = this.endOf(id);
      const stored = this.keyStart(this.startOf(id), storedEnd);
      if (storedEnd - stored === end - key && this.heap.areEqual(stored, key, end - key)) return slot;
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
