/** Stands for the object of a record that has been removed. */
export const REMOVED = -1;

/** Finds the records of an object. The first field of a record is its object. */
export class RecordIndex {
  private readonly firsts: Int32Array;
  private readonly nexts: Int32Array;
  /** How many records come before each block. */
  private readonly counts = [0];
  private readonly added = new Map<number, Int32Array[]>();

  constructor(
    private readonly blocks: readonly Int32Array[],
    private readonly width: number,
    idCount: number,
  ) {
    for (const block of blocks) this.counts.push(this.counts.at(-1)! + block.length / width);
    this.firsts = new Int32Array(idCount).fill(-1);
    this.nexts = new Int32Array(this.counts.at(-1)!);
    let record = this.nexts.length;
    for (const block of blocks.toReversed()) {
      for (let at = block.length - width; at >= 0; at -= width) {
        this.nexts[--record] = this.firsts[block[at]!]!;
        this.firsts[block[at]!] = record;
      }
    }
  }

  of(object: number): Int32Array[] {
    const found: Int32Array[] = [];
    let block = 0;
    for (let record = this.firsts[object] ?? -1; record >= 0; record = this.nexts[record]!) {
      while (this.counts[block + 1]! <= record) block++;
      const at = (record - this.counts[block]!) * this.width;
      found.push(this.blocks[block]!.subarray(at, at + this.width));
    }
    return found.concat(this.added.get(object) ?? []).filter((fields) => fields[0] !== REMOVED);
  }

  get addedRecords(): Int32Array[] {
    return [...this.added.values()].flat();
  }

  add(fields: Int32Array): void {
    if (!this.added.get(fields[0]!)?.push(fields)) this.added.set(fields[0]!, [fields]);
  }

  /** The blocks without what was removed, and last a block of what was added. */
  compact(): Int32Array[] {
    const added = this.addedRecords;
    const block = new Int32Array(added.length * this.width);
    added.forEach((fields, i) => block.set(fields, i * this.width));
    return [...this.blocks, block].map((records) => {
      let kept = 0;
      for (let at = 0; at < records.length; at += this.width) {
        if (records[at] === REMOVED) continue;
        if (kept < at) records.copyWithin(kept, at, at + this.width);
        kept += this.width;
      }
      return records.subarray(0, kept);
    });
  }
}
