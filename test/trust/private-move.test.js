import { test } from 'vitest';
import { canServe, createServed } from '../lfs/served.js';
import { createTeam, MANIFEST } from '../support/world.js';

/** The same team at either door. */
const DOORS = {
  async manifest() {
    const team = await createTeam({ 'a.bin': 'a' }, {});
    return {
      ...team,
      clone: (name, ...options) =>
        team
          .folder('.')
          .s3lfs('clone', 'remote.git', name, ...options)
          .then(() => team.folder(name)),
    };
  },
  ...(canServe && { 'Git LFS': () => createServed({ 'a.bin': 'a' }, {}) }),
};

test.for(Object.keys(DOORS))('a push goes to the store that teammates will read: %s', async (door) => {
  const { ana, bucket, clone } = await DOORS[door]();
  let clones = 0;
  const expectPushed = async (branch, content) => {
    await ana.git('push', 'origin', branch);
    (await clone(`new-${clones++}`, '-b', branch)).expectFiles({ 'a.bin': content });
  };
  const editOn = async (branch, content) => {
    await ana.git('switch', branch);
    await ana.save({ 'a.bin': content });
  };
  await ana.git('branch', 'topic');

  await editOn('main', 'beside a move that is not committed');
  await ana.s3lfs('copy', bucket.name, 'new', '--switch');
  await expectPushed('main', 'beside a move that is not committed');

  await ana.git('commit', '-m', 'move', MANIFEST);
  await editOn('topic', 'beside a move on local main');
  await expectPushed('topic', 'beside a move on local main');

  await editOn('topic', 'in one push with the move');
  await ana.git('switch', 'main');
  await ana.git('push', 'origin', 'main', 'topic');
  await expectPushed('topic', 'in one push with the move');

  await editOn('topic', 'from another branch, after the move');
  await ana.git('switch', 'main');
  await expectPushed('topic', 'from another branch, after the move');

  await editOn('topic', 'beside a revert that is not pushed');
  await ana.git('switch', 'main');
  await ana.git('revert', '--no-edit', 'HEAD');
  await expectPushed('topic', 'beside a revert that is not pushed');
});

test('a fork that has moved is told to copy what its upstream has added', async () => {
  const { ana, ben, bucket } = await createTeam({ a: 'a' }, {});
  await ben.git('remote', 'rename', 'origin', 'upstream');
  await ben.s3lfs('copy', bucket.name, 'fork', '--switch');
  await ben.git('commit', '-qam', 'move');
  await ana.save({ a: 'newer' });
  await ana.git('push');
  const { stderr } = await ben.git('pull', 'upstream', 'main');
  const [, command] = /`s3lfs (copy [^`]*)`/.exec(stderr);
  await ben.s3lfs(...command.split(' '));
  await ben.s3lfs('sync');
  ben.expectFiles({ a: 'newer' });
});
