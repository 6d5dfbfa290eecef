// How a data team reads a revision, whatever state the clone is in.
import { fileURLToPath } from 'node:url';
import { entriesAt, filesIn, git } from './looks.js';
import { readable } from './readable.js';
import { insist } from './team.js';

const CLIENT = fileURLToPath(new URL('read-bucket.js', import.meta.url));

/** `found` has every version of a commit that the bucket has, and no wrong bytes in place of the others. */
function checkRead({ team }, tree, commit, found, what) {
  const stored = readable(team);
  for (const [path, hash] of entriesAt(team, tree, commit)) {
    const isExcused = !stored.hasAt(path, hash) && (!found.has(path) || team.isLfs);
    insist(found.get(path) === hash || isExcused, `${what} has not given the version of ${path}`);
  }
}

async function serve(turn) {
  const { team, tree } = turn;
  const revision = turn.pick(['HEAD', 'origin/main']);
  const [commit] = git(team, tree, 'rev-parse', revision);
  const { output } = await turn.sh(`s3lfs serve -- node '${CLIENT}' ${revision}`);
  const read = [...output.matchAll(/^read (\S+) (\w{64})$/gm)].map(([, path, hash]) => [path, hash]);
  checkRead(turn, tree, commit, new Map(read), 'serve');
}

async function list(turn) {
  const { team, tree } = turn;
  const [commit] = git(team, tree, 'rev-parse', turn.pick(['HEAD', 'origin/topic'])) ?? [];
  if (commit === undefined) return;
  const { output } = await turn.sh(`s3lfs ls --rev ${commit}`);
  const paths = [...entriesAt(team, tree, commit).keys()];
  const listed = output.split('\n').filter((path) => /^(data|sets)\//.test(path));
  insist(String(listed.sort()) === String(paths.sort()), 'ls has listed other files than the commit has');
}

/** The same folder each time, so that it has the files of another revision. */
async function refresh(turn) {
  const { team } = turn;
  const branch = turn.pick(['main', 'topic']);
  const [commit] = git(team, 'remote.git', 'rev-parse', branch) ?? [];
  if (commit === undefined) return;
  const url = `file://${team.home}/remote.git`;
  const { code } = await team.run('.', `s3lfs get -q ${url} . --rev ${branch} -o fetched --force --delete`);
  const [files, entries] = [filesIn(team, 'fetched'), entriesAt(team, 'remote.git', commit)];
  const stored = readable(team);
  // A file that could not be fetched is left as it was.
  if (code !== 0) for (const [path, hash] of entries) if (!stored.hasAt(path, hash)) files.delete(path);
  checkRead(turn, 'remote.git', commit, files, 'get');
  const inGit = git(team, 'remote.git', 'ls-tree', '-r', '--name-only', commit);
  for (const path of code === 0 ? files.keys() : [])
    insist(entries.has(path) || inGit.includes(path), `get --delete has left ${path}`);
}

/** A new work tree takes its files from its siblings, and never their edits. */
async function experiment(turn) {
  const { team, tree } = turn;
  await turn.write(turn.asset());
  const [commit] = git(team, tree, 'rev-parse', 'HEAD');
  await turn.sh('git worktree add -q --detach ../experiment');
  checkRead(turn, tree, commit, filesIn(team, 'experiment'), 'a new work tree');
  await turn.sh('git worktree remove --force ../experiment');
}

export const EXPERIMENTS = {
  serve: [1, serve],
  list: [1, list],
  refresh: [1, refresh],
  experiment: [1, experiment],
};
