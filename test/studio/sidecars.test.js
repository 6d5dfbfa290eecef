import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listedUnder } from '../daily/studio.js';
import {
  changesIn,
  CRATE,
  createGame,
  DOORS,
  lastCommit,
  picture,
  PROJECT_FILES,
  rename,
  save,
  WALL,
  withMeta,
} from './game.js';

const [BRICK, FLOOR, OLD, TILE, SLAB] = ['brick', 'floor', 'old', 'tile', 'slab'].map(
  (name) => `Assets/Props/${name}.tga`,
);
const absent = (...paths) =>
  Object.fromEntries(paths.flatMap((path) => [path, `${path}.meta`].map((each) => [each, undefined])));
/** A file with the sidecar that `origin` had at first. */
const like = (origin, path, content = PROJECT_FILES[origin]) => ({
  [path]: content,
  [`${path}.meta`]: PROJECT_FILES[`${origin}.meta`],
});

/** Has `theirs` and `ours` each work on a branch, and starts to merge. */
async function mergeOf(ana, theirs, ours) {
  for (const [work, ...branch] of [
    [theirs, '-c', 'theirs'],
    [ours, 'main'],
  ]) {
    await ana.git('switch', '-q', ...branch);
    await work();
    await ana.s3lfs('commit', '-am', 'work');
  }
  expect((await ana.tryGit('merge', 'theirs')).code).toBe(1);
}

/** Commits the merge, and checks that the commit has just what the disk has. */
async function expectMerged(ana, files) {
  const { stderr } = await ana.s3lfs('commit', '-am', 'merged');
  ana.expectFiles(files);
  expect([stderr.match(/warning.*/g), await changesIn(ana)]).toEqual([null, []]);
}

describe.for(DOORS)('through the door %s', (door) => {
  test.for(['moving', 'editing'])(
    'a file and its sidecar stay together, where a merge takes the %s side',
    async (kept) => {
      const { ana } = await createGame(door);
      const settings = `${PROJECT_FILES[`${OLD}.meta`]}sharp: yes\n`;
      await mergeOf(
        ana,
        async () => {
          save(ana, { [WALL]: picture('theirs'), [`${OLD}.meta`]: settings });
          rename(ana, FLOOR, TILE);
          rename(ana, CRATE, `${CRATE}.psd`);
        },
        async () => {
          rename(ana, WALL, BRICK);
          save(ana, { [BRICK]: picture('ours') });
          rename(ana, FLOOR, SLAB);
          await ana.s3lfs('rm', OLD, CRATE);
        },
      );
      expect((await ana.s3lfs('status')).stdout).not.toMatch(/not locked|out of date/);
      await ana.s3lfs('checkout', ...(kept === 'moving' ? ['--ours', '--all'] : ['--theirs', 'Assets']));
      await expectMerged(ana, {
        ...absent(WALL, FLOOR, CRATE),
        ...(kept === 'moving'
          ? {
              ...like(WALL, BRICK, picture('ours')),
              ...like(FLOOR, SLAB),
              ...absent(OLD, TILE, `${CRATE}.psd`),
            }
          : {
              ...like(WALL, BRICK, picture('theirs')),
              ...like(FLOOR, TILE),
              ...like(CRATE, `${CRATE}.psd`),
              ...absent(SLAB),
              [OLD]: PROJECT_FILES[OLD],
              [`${OLD}.meta`]: settings,
            }),
      });
    },
  );

  test('a new file follows its sidecar into a folder that the other side moved', async () => {
    const { ana } = await createGame(door);
    const added = withMeta({ [TILE]: picture('tile') });
    await mergeOf(
      ana,
      () => ana.s3lfs('mv', 'Assets/Props', 'Assets/Things'),
      () => save(ana, added),
    );
    if (door !== 'manifest') await ana.s3lfs('add', 'Assets/Things/tile.tga');
    await expectMerged(ana, {
      ...absent(TILE),
      'Assets/Things/tile.tga': added[TILE],
      'Assets/Things/tile.tga.meta': added[`${TILE}.meta`],
    });
  });

  test('a move by hand is stashed whole, can be undone, and is told by its sidecar after a new export', async () => {
    const { ana } = await createGame(door);
    rename(ana, WALL, BRICK);
    await ana.s3lfs('stash');
    ana.expectFiles({ ...like(WALL, WALL), ...absent(BRICK) });
    await ana.s3lfs('stash', 'pop');
    await ana.s3lfs('commit', '-am', 'moved');
    ana.expectFiles({ ...like(WALL, BRICK), ...absent(WALL) });

    rename(ana, FLOOR, TILE);
    rename(ana, OLD, SLAB);
    const { stderr } = await ana.s3lfs('restore', TILE, OLD);
    ana.expectFiles({ ...like(FLOOR, FLOOR), ...absent(TILE), ...like(OLD, OLD), ...like(OLD, SLAB) });
    expect(listedUnder(stderr, /copies/)).toEqual([SLAB, `${SLAB}.meta`]);
    for (const suffix of ['', '.meta']) fs.rmSync(ana.path(SLAB + suffix));

    rename(ana, FLOOR, TILE);
    save(ana, { [TILE]: Buffer.concat([picture(1), picture(2), picture(3)]) });
    expect(await changesIn(ana)).toEqual([
      `moved ${FLOOR} -> ${TILE}`,
      `moved ${FLOOR}.meta -> ${TILE}.meta`,
    ]);
    await ana.s3lfs('commit', '-am', 'exported');
    expect(await lastCommit(ana)).toEqual([
      `renamed ${FLOOR} -> ${TILE}`,
      `renamed ${FLOOR}.meta -> ${TILE}.meta`,
    ]);
    expect((await ana.s3lfs('log', TILE)).stdout).toMatch(/exported.*\n.*first.*\n$/);

    const edits = { [TILE]: picture(4), [`${TILE}.meta`]: 'edited' };
    save(ana, edits);
    const saved = [...(await ana.s3lfs('restore', TILE)).stderr.matchAll(/--rev (\w+)/g)];
    expect(saved).toHaveLength(1);
    await ana.s3lfs('checkout', '--rev', saved[0][1], TILE);
    ana.expectFiles(edits);
  });
});

test('a file that was merged by hand gives way to no side', async () => {
  const { ana } = await createGame('manifest');
  await mergeOf(
    ana,
    () => save(ana, { [WALL]: picture('theirs') }),
    () => (rename(ana, WALL, BRICK), save(ana, { [BRICK]: picture('ours') })),
  );
  save(ana, { [BRICK]: picture('both') });
  await ana.s3lfs('add', BRICK);
  await ana.s3lfs('checkout', '--theirs', WALL);
  await expectMerged(ana, { ...like(WALL, BRICK, picture('both')), ...absent(WALL) });
});

test('files with the same bytes each keep their own sidecar through a move', async () => {
  const { ana } = await createGame('manifest');
  save(ana, { [OLD]: PROJECT_FILES[WALL] });
  await ana.s3lfs('commit', '-am', 'twins');
  rename(ana, OLD, TILE, ['']);
  rename(ana, WALL, BRICK, ['']);
  await ana.s3lfs('commit', '-am', 'moved');
  ana.expectFiles({ ...like(WALL, BRICK), ...like(OLD, TILE, PROJECT_FILES[WALL]) });
});

test('in a partial work tree, a sidecar leaves with its file', async () => {
  const { folder } = await createGame('manifest');
  await folder('.').s3lfs('clone', 'remote.git', 'cy', '--only', 'Assets/Props');
  const cy = folder('cy');
  await cy.s3lfs('mv', WALL, 'Assets/wall.tga');
  await cy.s3lfs('commit', '-am', 'moved');
  await cy.s3lfs('sync');
  cy.expectFiles(absent('Assets/wall.tga'));
  expect(await changesIn(cy)).toEqual([]);
});
