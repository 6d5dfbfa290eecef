import type { Filter } from './filter.js';

/** Unity's and Godot's. */
const USUAL = ['.meta', '.import'];

/** A sidecar describes the file or folder whose name it has, with a suffix: `wall.tga.meta` is that of `wall.tga`. */
export class Sidecars {
  readonly suffixes: string[];

  constructor(others: string[] = []) {
    this.suffixes = [...new Set([...USUAL, ...others])];
  }

  /** The path that `path` is the sidecar of, if it has the name of one. */
  ownerOf(path: string): string | undefined {
    const suffix = this.suffixes.find(
      (each) => path.slice(-each.length).toLowerCase() === each.toLowerCase(),
    );
    const owner = suffix && path.slice(0, -suffix.length);
    return owner && !owner.endsWith('/') ? owner : undefined;
  }

  /** What `matches` names, with the sidecars of that. */
  widen(matches: Filter): Filter {
    return (path) => {
      const owner = this.ownerOf(path);
      return matches(path) || (owner !== undefined && matches(owner));
    };
  }
}
