import { lastIndexUpTo, totalSize } from '../../../../support/collections.js';
import { KiB, MiB } from '../../../../support/units.js';
import { positioned, type Chunk, type Recipe } from '../../recipe.js';

/** A chunk of a file, and where it starts. */
interface Placed {
  sha256: string;
  size: number;
  position: number;
}

/** New chunks that follow each other, and the stretch of the predecessor in which to look for their bases. */
export interface Run<C extends Placed> {
  cuts: C[];
  old: { chunk: Chunk; position: number }[];
  /** What to add to a cut's position for where it may have been, the likeliest first. */
  shifts: number[];
}

/** How far past its likely place a base is looked for, and how much further where the file's size has changed. */
const [SLACK, MAX_GROWTH] = [256 * KiB, MiB];

/** Follows where the chunks of a file, from first to last, lay in its predecessor. */
export class Alignment {
  private readonly old: { chunk: Chunk; position: number }[];
  private readonly positions: Map<string, number>;
  private shift = 0;
  /** Whether a chunk that both have, or the start of the file, has just shown the shift. */
  private isSure = true;

  constructor(
    private readonly predecessor: Recipe,
    private readonly size: number,
  ) {
    this.old = [...positioned(predecessor)];
    this.positions = new Map(this.old.map(({ chunk, position }) => [chunk.sha256, position]));
  }

  /** Takes the file's next chunks. */
  runsIn<C extends Placed>(cuts: C[], isNew: (cut: C) => boolean): Run<C>[] {
    const runs: Run<C>[] = [];
    let open: C[] = [];
    const close = (shiftAfter: number | undefined) => {
      if (open.length > 0) runs.push(this.runOf(open, shiftAfter));
      [open, this.shift, this.isSure] = [[], shiftAfter ?? this.shift, shiftAfter !== undefined];
    };
    for (const cut of cuts) {
      if (isNew(cut)) open.push(cut);
      else close(this.shiftOf(cut));
    }
    const last = open.at(-1);
    if (last) close(last.position + last.size === this.size ? this.growth : undefined);
    return runs.filter(({ old }) => old.length > 0);
  }

  /** Hears where the last new chunk turned out to have been. */
  follow(shift: number): void {
    if (!this.isSure) this.shift = shift;
  }

  /** One cut of `run`, with only the chunks at its likely place. */
  sample<C extends Placed>({ cuts: [first], old, shifts }: Run<C>, cut: C): Run<C> {
    const [[shift = 0], start] = [shifts, first?.position ?? 0];
    const likely =
      cut.position + shift + ((this.growth - shift) * (cut.position - start)) / (this.size - start);
    const [from, to] = [Math.floor(likely), Math.floor(likely) + cut.size];
    const near = old.filter(({ chunk, position }) => position < to && position + chunk.size > from);
    return { cuts: [cut], old: near.length > 0 ? near : old.slice(0, 1), shifts };
  }

  /** The shift at the end of the file. */
  private get growth(): number {
    return this.predecessor.size - this.size;
  }

  private shiftOf({ sha256, position }: Placed): number | undefined {
    // A chunk may occur many times, as one of zeros does.
    if (this.old[this.indexAt(position + this.shift)]?.chunk.sha256 === sha256) return this.shift;
    const former = this.positions.get(sha256);
    return former === undefined ? undefined : former - position;
  }

  private runOf<C extends Placed>(cuts: C[], shiftAfter: number | undefined): Run<C> {
    const { shift, isSure, growth } = this;
    const start = (cuts[0]?.position ?? 0) + shift;
    const end = start + totalSize(cuts);
    const slack = SLACK + Math.min(MAX_GROWTH, Math.abs(growth - shift));
    // What lay between two chunks that both have is all that these can have replaced.
    const limit =
      shiftAfter === undefined || shiftAfter - shift < start - end ? Infinity : end - shift + shiftAfter;
    const [from, to] = [isSure ? start : start - slack, Math.min(limit, end + slack)];
    const old =
      from < Math.min(to, this.predecessor.size)
        ? this.old.slice(this.indexAt(from), this.indexAt(to - 1) + 1)
        : [];
    return { cuts, old, shifts: [...new Set([shift, shiftAfter ?? growth])] };
  }

  private indexAt(position: number): number {
    return Math.max(
      0,
      lastIndexUpTo(this.old, (each) => each.position <= position),
    );
  }
}
