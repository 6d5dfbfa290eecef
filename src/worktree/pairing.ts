import { posix } from 'node:path';
import { groupBy, zip } from '../support/collections.js';

/** Pairs paths that have gone with paths that have appeared, by the best evidence first. */
export class Pairing {
  /** The old path of each new one that has been paired. */
  readonly origins = new Map<string, string>();
  /** `gone` and `added` hold what is not paired yet. */
  readonly gone: Set<string>;
  readonly added: Set<string>;

  constructor(gone: Iterable<string>, added: Iterable<string>, known: [to: string, from: string][] = []) {
    [this.gone, this.added] = [new Set(gone), new Set(added)];
    for (const [to, from] of known) this.pair(from, to);
  }

  /** Among files with the same bytes, namesakes belong together. */
  byContent(hashOf: (path: string) => string | undefined): void {
    this.by((path) => hashOf(path) && `${hashOf(path) ?? ''}/${posix.basename(path)}`);
    this.by(hashOf);
  }

  /** A file has gone where its sidecar has. Sidecars are all much alike, so `moves` has only those that kept their bytes. */
  bySidecars(moves: Iterable<[to: string, from: string]>): void {
    for (const [to, from] of [...moves].map((ends) => ends.map(withoutExtension)))
      if (to && from && this.gone.has(from) && this.added.has(to)) this.pair(from, to);
  }

  /** Pairs paths that have the same key and that `fit`. With `onlyUnique`, no other path may have that key. */
  by(
    keyOf: (path: string) => string | undefined,
    { onlyUnique = false, fit }: { onlyUnique?: boolean; fit?: (from: string, to: string) => boolean } = {},
  ): void {
    if (this.gone.size === 0) return;
    const targets = groupBy(this.added, (path) => keyOf(path));
    for (const [key, sources] of groupBy(this.gone, (path) => keyOf(path))) {
      const candidates = (key === undefined ? undefined : targets.get(key)) ?? [];
      if (onlyUnique && sources.length + candidates.length > 2) continue;
      for (const [from, to] of zip(sources.slice(0, candidates.length), candidates))
        if (fit?.(from, to) ?? true) this.pair(from, to);
    }
  }

  private pair(from: string, to: string): void {
    this.origins.set(to, from);
    this.gone.delete(from);
    this.added.delete(to);
  }
}

export function isAboutTheSize(a: number, b: number): boolean {
  return Math.max(a, b) < 2 * Math.min(a, b);
}

export function withoutExtension(path: string): string {
  return path.slice(0, path.length - posix.extname(path).length);
}
