import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createTeam } from '../support/world.js';

const PATHS = ['art/a', 'art/b', 'art/c'];
const STEPS = Number(process.env.STEPS ?? 45);
const SEEDS = (process.env.SEED ?? '1').split(',');

/**
 * Two clones play random commands. The model knows only, for each clone, which edits no manifest has named yet.
 * Every edit is different, so a hash tells where a version came from.
 */
test.each(SEEDS)('random work with seed %s keeps the invariants', { timeout: 900_000 }, async (seed) => {
  const { ana, ben, remote, server, bucket } = await createTeam(
    Object.fromEntries(PATHS.map((path) => [path, path])),
  );
  let draws = 0;
  const pick = (choices) => choices[noise(4, `${seed}-${draws++}`).readUInt32BE() % choices.length];
  const unrecorded = new Map([ana, ben].map((clone) => [clone, new Map()]));
  const hashesOf = (clone) => Object.fromEntries(PATHS.map((path) => [path, clone.entries()[path].sha256]));

  const edit = async (clone) => {
    const [path, content] = [pick(PATHS), `edit ${draws}`];
    clone.write({ [path]: content });
    unrecorded.get(clone).set(path, content);
  };
  /** Invariant 6: whatever a commit or a push changes in the manifest is an edit made in this clone. */
  const recording = (action) => async (clone) => {
    const before = hashesOf(clone);
    await action(clone);
    for (const [path, hash] of Object.entries(hashesOf(clone))) {
      if (hash === before[path]) continue;
      expect(hash, `${path} was recorded`).toBe(sha256(unrecorded.get(clone).get(path) ?? 'no edit'));
      unrecorded.get(clone).delete(path);
    }
  };
  const commit = recording((clone) => clone.commit());
  const push = recording((clone) => clone.tryGit('push', '--force', 'origin', 'HEAD'));
  const combine =
    (...command) =>
    async (clone) => {
      if ((await clone.tryGit(...command, pick(['main', 'topic']))).code === 0) return;
      const settled = await clone.attempt('checkout', pick(['--ours', '--theirs']), '--all');
      if (settled.code === 0 && !command.includes('--rebase')) return commit(clone);
      await clone.tryGit('rebase', '--abort');
      await clone.tryGit('merge', '--abort');
    };
  const actions = {
    edit,
    commit,
    editAndCommit: (clone) => edit(clone).then(() => commit(clone)),
    editCommitAndPush: (clone) => actions.editAndCommit(clone).then(() => push(clone)),
    push,
    pushOffline: async (clone) => {
      server.inject(/./, faults.status(403, 'ExpiredToken'));
      await push(clone);
      server.heal();
    },
    switch: (clone) => clone.tryGit('switch', pick(['main', 'topic'])),
    reset: (clone) => clone.tryGit('reset', '--hard', pick(['HEAD', 'HEAD~1'])),
    resetUnseen: (clone) => clone.tryGit('-c', 'core.hooksPath=none', 'reset', '--hard', 'HEAD~1'),
    merge: combine('merge'),
    pull: combine('pull', 'origin'),
    rebase: combine('pull', '--rebase', 'origin'),
  };

  for (const clone of [ana, ben]) await clone.git('branch', 'topic');
  await ana.git('push', 'origin', 'topic');
  const published = new Map();
  const played = [];
  for (let step = 0; step < STEPS; step++) {
    const [clone, name] = [pick([ana, ben]), pick(Object.keys(actions))];
    played.push(`${clone === ana ? 'ana' : 'ben'} ${name}`);
    await actions[name](clone);
    const story = played.join(', ');

    // Invariant 1: an edit that was never recorded is still on disk.
    for (const [path, content] of unrecorded.get(clone)) expect(clone.text(path), story).toBe(content);
    // Invariant 3: each entry's content is in the bucket or in a snapshot.
    const stored = new Set((await bucket.keys('project/recipes/')).map((key) => key.slice(-64)));
    const pending = clone.exists('.git/s3lfs/pending') ? readdirSync(clone.path('.git/s3lfs/pending')) : [];
    for (const hash of Object.values(hashesOf(clone))) expect([...stored, ...pending], story).toContain(hash);
    // Invariant 5: the remote names only content that is in the bucket.
    for (const id of (await remote.gitText('rev-list', '--all')).split('\n')) {
      if (!published.has(id)) published.set(id, Object.values(await remote.hashesAt(id)));
      for (const hash of published.get(id)) expect([...stored], story).toContain(hash);
    }
    // And once a hook has run, every unedited file is what the manifest names.
    if (name === 'resetUnseen')
      await commit(clone).then(() => clone.git('checkout', '-q', 'HEAD', '--', '.gitignore'));
    for (const [path, hash] of Object.entries(hashesOf(clone))) {
      if (!unrecorded.get(clone).has(path))
        expect(sha256(clone.read(path)), `${path} after ${story}`).toBe(hash);
    }
  }
  expect(published.size).toBeGreaterThan(1);
});
