import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { findRevision } from '../../git/commits.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { once } from '../../support/async.js';
import { misuse } from '../../support/errors.js';
import { toPath } from '../../worktree/selector.js';
import type { Context } from '../session/context.js';

interface Asked {
  revision?: string;
  paths: string[];
}

/**
 * Reads `REV:PATH`, and `REV PATH...`, as git does: after a colon, a path is from the root unless it starts with `./`
 * or `../`. A name that is a file's or an asset's is never split.
 */
export async function splitRevision(
  { git, cwd }: Context,
  { revision, paths = [] }: Partial<Asked>,
): Promise<Asked> {
  const tracked = once(async () => [...((await findManifest(git))?.entries.keys() ?? [])]);
  const isName = async (argument: string) => {
    const path = toPath(argument, { git, cwd });
    return (
      existsSync(join(git.root, path)) || (await tracked()).some((each) => `${each}/`.startsWith(`${path}/`))
    );
  };
  const isCommit = async (name: string) =>
    (await findRevision(git, name).catch(() => undefined)) !== undefined;

  const [first = '', ...rest] = paths;
  const mayLead = revision === undefined && rest.length > 0 && !first.includes(':');
  if (mayLead && (await isCommit(first)) && !(await isName(first))) return { revision: first, paths: rest };

  const revisions = new Set(revision === undefined ? [] : [revision]);
  const plain: string[] = [];
  for (const argument of paths) {
    // A colon in braces belongs to the revision, as in main@{10:30}.
    const [, name, path = ''] = /^((?:[^:{]|\{[^}]*\})+):(.*)$/s.exec(argument) ?? [];
    if (name === undefined || !(await isCommit(name)) || (await isName(argument))) plain.push(argument);
    else {
      revisions.add(name);
      plain.push(/^\.\.?(\/|$)/.test(path) ? path : relative(cwd, join(git.root, path)) || '.');
    }
  }
  if (revisions.size <= 1) return { revision: [...revisions][0], paths: plain };
  throw misuse(`${[...revisions].join(' and ')} are different revisions`, 'run the command once for each');
}
