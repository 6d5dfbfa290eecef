import { groupBy, hashesOf, isRecord, textIn } from '../support/collections.js';
import { writeDurably } from '../support/files.js';
import { isSha256 } from '../support/hash.js';
import { withLock } from '../support/lock.js';
import { cloneFile } from './files.js';
import { HashedFiles } from './hashed-files.js';
import { readJsonList } from './notes.js';

const MAX_PER_FILE = 100;
const MAX_SAVES = 100_000;

/** One saved edit of a file. */
export interface Save {
  /** The root of the work tree that it was made in. */
  root: string;
  path: string;
  sha256: string;
  size: number;
  executable: boolean;
  /** ISO 8601. */
  time: string;
  statKey: string;
  /** What HEAD was, or empty. */
  commit: string;
}

/** Copies of edits that are not committed. They belong to the clone, and so outlast a work tree. */
export class Saves {
  readonly copies: HashedFiles;

  constructor(private readonly git: { commonDir: string }) {
    this.copies = new HashedFiles(cloneFile(git, 'saves'));
  }

  /** Oldest first. */
  list(): Save[] {
    const present = new Set(this.copies.names());
    return readJsonList(cloneFile(this.git, 'saves.json'))
      .flatMap(toSave)
      .filter(({ sha256 }) => present.has(sha256));
  }

  /** Moves each `file` in, and drops other saves until all fit in `limit` bytes, but for the contents that are `spared`. */
  add(fresh: { save: Save; file: string }[], limit: number, spared: string[] = []): Promise<void> {
    const added = fresh.map(({ save }) => save);
    const keyOf = (save: Save) => save.sha256 + fileKeyOf(save);
    const repeated = new Set(added.map(keyOf));
    return this.change(
      (before) => {
        const all = [...before.filter((save) => !repeated.has(keyOf(save))), ...added];
        return withinLimits(all, limit, new Set([...spared, ...hashesOf(added)]));
      },
      () => fresh.forEach(({ save, file }) => this.copies.adopt(file, save.sha256)),
    );
  }

  async drop(isDoomed: (save: Save) => boolean): Promise<void> {
    if (this.copies.names().length > 0)
      await this.change((before) => before.filter((save) => !isDoomed(save)));
  }

  /** In this order, a kill leaves no copy that the list lacks. */
  private change(choose: (before: Save[]) => Save[], addCopies?: () => void): Promise<void> {
    const work = () => {
      const before = this.list();
      const after = choose(before);
      const kept = new Set(hashesOf(after));
      for (const { sha256 } of before) if (!kept.has(sha256)) this.copies.drop(sha256);
      writeDurably(cloneFile(this.git, 'saves.json'), JSON.stringify(after));
      addCopies?.();
    };
    return withLock(cloneFile(this.git), work, { name: 'saving' });
  }
}

/** The oldest go first, but a file's last save only after every other. */
export function withinLimits(all: Save[], limit: number, spared: Set<string>): Save[] {
  const byFile = [...groupBy(all, fileKeyOf).values()];
  const kept = new Set(byFile.flatMap((saves) => saves.slice(-MAX_PER_FILE)));
  const last = new Set(byFile.map((saves) => saves.at(-1)));
  const users = new Map([...groupBy(kept, ({ sha256 }) => sha256)].map(([key, own]) => [key, new Set(own)]));
  let bytes = 0;
  for (const [first] of users.values()) bytes += first?.size ?? 0;
  for (const save of [...all.filter((each) => !last.has(each)), ...all.filter((each) => last.has(each))]) {
    if (bytes <= limit && kept.size <= MAX_SAVES) break;
    if (spared.has(save.sha256) || !kept.delete(save)) continue;
    const others = users.get(save.sha256);
    if (others?.delete(save) && others.size === 0) bytes -= save.size;
  }
  return all.filter((save) => kept.has(save));
}

function fileKeyOf({ root, path }: Save): string {
  return `${root}\0${path}`;
}

function toSave(fields: unknown): Save | [] {
  if (!isRecord(fields) || !isSha256(fields.sha256) || typeof fields.size !== 'number') return [];
  const text = (name: keyof Save) => textIn(fields, name);
  return {
    root: text('root'),
    path: text('path'),
    sha256: fields.sha256,
    size: fields.size,
    executable: fields.executable === true,
    time: text('time'),
    statKey: text('statKey'),
    commit: text('commit'),
  };
}
