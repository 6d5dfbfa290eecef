import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { remove } from '../support/files.js';
import { readBlobs } from './blobs.js';
import type { Git } from './git.js';

const SCRATCH_REF = 'refs/s3lfs/writing';

export interface Rewrite {
  id: string;
  parents: string[];
  /** Blobs to put at the root of its tree, by name. */
  files: Map<string, string>;
}

/**
 * Writes a copy of each commit, which must follow its parents in the list, and gives the copies by the originals' ids. They
 * have the same authors, times and messages, so the same call gives the same ids. No ref names them yet.
 */
export async function writeCopies(git: Git, commits: Rewrite[]): Promise<Map<string, string>> {
  const marks = new Map<string, number>();
  const stream: Buffer[] = [];
  const changed = new Set<string>();
  for (const { id, parents, files } of commits)
    if (files.size > 0 || parents.some((each) => changed.has(each))) changed.add(id);
  const originals = readBlobs(
    git,
    commits.filter(({ id }) => changed.has(id)),
    ({ id }) => id,
  );
  for await (const [{ id, parents, files }, raw = Buffer.of()] of originals) {
    const [, head = '', message = ''] = /^([^]*?\n)\n([^]*)$/.exec(raw.toString('latin1')) ?? [];
    marks.set(id, marks.size + 1);
    const lines = [
      `reset ${SCRATCH_REF}\ncommit ${SCRATCH_REF}\nmark :${marks.size}`,
      ...(head.match(/^(author|committer|encoding) .*/gm) ?? []),
      `data ${message.length}\n${message}`,
      ...parents.map(
        (each, index) =>
          `${index === 0 ? 'from' : 'merge'} ${marks.has(each) ? `:${marks.get(each) ?? ''}` : each}`,
      ),
      `M 040000 ${/^tree (\w+)/.exec(head)?.[1] ?? ''} ""`,
      ...Array.from(files, ([name, oid]) => `M 100644 ${oid} ${name}`),
    ];
    stream.push(Buffer.from(`${lines.join('\n')}\n\n`, 'latin1'));
  }
  const copies = new Map(commits.map(({ id }) => [id, id]));
  if (marks.size === 0) return copies;
  const file = join(git.gitDir, `s3lfs-marks-${process.pid}`);
  try {
    const args = [
      'fast-import',
      '--quiet',
      '--force',
      '--date-format=raw-permissive',
      `--export-marks=${file}`,
    ];
    await git.run(args, { input: Buffer.concat(stream) });
    const written = new Map(
      Array.from(readFileSync(file, 'utf8').matchAll(/^:(\d+) (\w+)/gm), ([, mark, id]) => [
        Number(mark),
        id,
      ]),
    );
    for (const [id, mark] of marks) copies.set(id, written.get(mark) ?? id);
  } finally {
    remove(file);
    await git.run(['update-ref', '-d', SCRATCH_REF]);
  }
  return copies;
}

/** For each commit, what a copy has in common with it. */
export async function identitiesOf(git: Git, commits: string[]): Promise<Map<string, string>> {
  const args = [
    'log',
    '-z',
    '--no-walk',
    '--no-show-signature',
    '--format=%H %ae %at %ct %s',
    '--stdin',
    '--',
  ];
  const lines = commits.length > 0 ? await git.list(args, { input: `${commits.join('\n')}\n` }) : [];
  return new Map(lines.map((line) => [line.slice(0, line.indexOf(' ')), line.slice(line.indexOf(' '))]));
}
