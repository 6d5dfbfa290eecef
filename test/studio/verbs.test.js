import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listedUnder } from '../daily/studio.js';
import { MiB, noise, sha256 } from '../support/data.js';
import { onWindows } from '../support/world.js';
import {
  changesIn,
  CRATE,
  createGame,
  DOCK,
  DOORS,
  isInGit,
  lastCommit,
  linesOf,
  picture,
  PROJECT_FILES,
  rename,
  save,
  SCRIPT,
  share,
  WALL,
  withMeta,
} from './game.js';

const BRICK = 'Assets/Props/brick.tga';
const FLOOR = 'Assets/Props/floor.tga';
const RENAMED = [`renamed ${WALL} -> ${BRICK}`, `renamed ${WALL}.meta -> ${BRICK}.meta`];

describe.for(DOORS)('through the door %s', (door) => {
  test('status, diff and add have one list, and what scripts read keeps its meaning', async () => {
    const { ana } = await createGame(door);
    save(ana, { [CRATE]: picture(2), [SCRIPT]: 'edited\n', ...withMeta({ 'Assets/Enemy.cs': 'new\n' }) });
    rename(ana, WALL, BRICK);
    const status = await ana.json('status');
    const large = door === 'manifest' ? 'asset' : 'lfs';
    expect(status.changes.map(({ state, holder, path }) => `${state} ${holder} ${path}`)).toEqual([
      'new git Assets/Enemy.cs',
      'new git Assets/Enemy.cs.meta',
      `changed git ${SCRIPT}`,
      `moved ${large} ${BRICK}`,
      `moved git ${BRICK}.meta`,
      `changed ${large} ${CRATE}`,
    ]);
    expect(await ana.porcelain()).toEqual(
      door === 'manifest' ? [`? ${BRICK}`, `M ${CRATE}`, `D ${WALL}`] : [],
    );
    const { files, differences } = await ana.json('diff');
    expect(linesOf(files)).toEqual([`changed ${SCRIPT}`, ...RENAMED, `changed ${CRATE}`]);
    expect(linesOf(differences)).toEqual([RENAMED[0], `changed ${CRATE}`]);

    const added = await ana.json('add', 'Assets/Enemy.cs', BRICK);
    expect(linesOf(added.files)).toEqual(['added Assets/Enemy.cs', 'added Assets/Enemy.cs.meta', ...RENAMED]);
    expect((await ana.json('restore', '--staged', BRICK)).unstaged).toEqual([
      BRICK,
      `${BRICK}.meta`,
      WALL,
      `${WALL}.meta`,
    ]);
    expect(linesOf((await ana.json('commit', '-m', 'enemy')).files)).toEqual([
      'added Assets/Enemy.cs',
      'added Assets/Enemy.cs.meta',
    ]);
    expect(await isInGit(ana, 'Assets/Enemy.cs')).toBe(true);
    expect((await ana.s3lfs('status', 'Assets/Enemy.cs')).stdout).toMatch(
      /^not pushed +Assets\/Enemy.cs\nnot pushed +Assets\/Enemy.cs.meta\n/,
    );
    expect((await ana.s3lfs('ls', 'Assets/Props/c*')).stdout).toBe(`${CRATE}\n`);
  });

  test
    .skipIf(onWindows)
    .for([
      's3lfs commit -am x',
      `s3lfs commit -m x ${WALL}`,
      'git add -u && git commit -m x',
      `mv ${BRICK}.meta ${WALL}.meta && s3lfs commit -m x Assets/Props`,
    ])('a sidecar moves with its file: %s', async (line) => {
    const { ana } = await createGame(door);
    rename(ana, WALL, BRICK);
    await ana.succeed('sh', ['-c', line]);
    expect([await lastCommit(ana), await changesIn(ana)]).toEqual([RENAMED, []]);
  });

  test('a commit of a folder takes all of it, and one of a new file the sidecars of its new folders', async () => {
    const { ana, ben } = await createGame(door);
    const inFolder = withMeta({
      'Assets/Props/SCAN.TGA': picture(3),
      'Assets/Props/notes.txt': 'text',
      'Assets/Props/a b.xyz': noise(MiB),
    });
    const apart = withMeta({ 'Assets/New/a.png': picture(4), 'Assets/New': undefined });
    ana.write({ ...inFolder, ...apart, 'Assets/New/other.txt': 'left out' });
    ana.delete('Assets/Props/old.tga');
    await ana.s3lfs('commit', '-m', 'folder', 'Assets/Props', 'Assets/New/a.png');
    expect(await changesIn(ana)).toEqual(['new Assets/New/other.txt']);
    const holders = await Promise.all(
      ['SCAN.TGA', 'notes.txt', 'a b.xyz'].map((name) => isInGit(ana, `Assets/Props/${name}`)),
    );
    expect(holders).toEqual([false, true, false]);
    await ana.git('push');
    await ben.git('pull');
    ben.expectFiles({ ...inFolder, ...apart, 'Assets/Props/old.tga.meta': undefined });

    await ben.s3lfs('mv', 'Assets/Props', 'Assets/Set');
    await ben.s3lfs('commit', '-m', 'move');
    expect([
      await changesIn(ben),
      ben.exists('Assets/Props'),
      await isInGit(ben, 'Assets/Set/a b.xyz'),
    ]).toEqual([[], false, false]);
    ben.expectFiles({ 'Assets/Set.meta': PROJECT_FILES['Assets/Props.meta'] });
  });

  test('restore and rm save what they discard, whoever holds it, and take the sidecars', async () => {
    const { ana } = await createGame(door);
    const edits = { [WALL]: picture(5), [`${WALL}.meta`]: 'import settings\n', [SCRIPT]: 'edited\n' };
    save(ana, edits);
    expect(listedUnder((await ana.attempt('rm', WALL, SCRIPT)).stderr, /nothing was deleted/)).toEqual(
      Object.keys(edits).sort(),
    );
    const { stderr } = await ana.s3lfs('restore', WALL, SCRIPT);
    ana.expectFiles(PROJECT_FILES);
    for (const [, paths, revision] of stderr.matchAll(/((?: {2}.*\n)+)hint: .*checkout --rev (\w+)/g))
      await ana.s3lfs('checkout', '--rev', revision, ...paths.match(/\S+/g));
    ana.expectFiles(edits);

    expect((await ana.json('rm', '--force', WALL, 'Assets/Scenes')).removed).toEqual([
      WALL,
      `${WALL}.meta`,
      'Assets/Scenes.meta',
      DOCK,
      `${DOCK}.meta`,
    ]);
    await ana.s3lfs('restore', WALL, SCRIPT, 'Assets/Scenes');
    ana.expectFiles(PROJECT_FILES);
    expect(await ana.json('status')).toMatchObject({ changes: [], notPushed: [], pendingVersions: 0 });
  });

  test('an edit merges into a file that the other side renamed, and log follows both', async () => {
    const { ana, ben } = await createGame(door);
    rename(ben, WALL, BRICK);
    await share(ben, {});
    save(ana, { [WALL]: picture('fix') });
    await ana.s3lfs('commit', '-am', 'fix');
    await ana.s3lfs('pull');
    await ana.git('push');
    await ben.s3lfs('pull');
    ben.expectFiles({
      [BRICK]: picture('fix'),
      [`${BRICK}.meta`]: PROJECT_FILES[`${WALL}.meta`],
      [WALL]: undefined,
    });
    const { versions } = await ben.json('log', BRICK);
    expect(versions[0]).toMatchObject({ sha256: sha256(picture('fix')), isCurrent: true });
    expect(versions.map(({ subject }) => subject)).toEqual(expect.arrayContaining(['fix', 'work', 'first']));
    expect((await ben.json('log', `${BRICK}.meta`)).versions).toMatchObject([
      { kind: 'renamed', sha256: sha256(PROJECT_FILES[`${WALL}.meta`]) },
      { kind: 'added', path: `${WALL}.meta` },
    ]);
    expect((await ben.s3lfs('log', 'Assets/Scenes')).stdout).toMatch(
      /^\w+ .* first\n {2}added +Assets\/Scenes\/Dock.unity\n/,
    );
    expect((await ben.s3lfs('log')).stdout).toContain(`renamed  ${WALL} -> ${BRICK}\n`);
    await ben.s3lfs('checkout', `${versions.at(-1).commit}:${BRICK}`);
    ben.expectFiles({ [BRICK]: PROJECT_FILES[WALL], [WALL]: undefined });
  });

  test('a conflict stops every commit until a side is taken, and log starts with that side', async () => {
    const { ana, ben } = await createGame(door);
    save(ana, { [WALL]: picture('kept'), [SCRIPT]: 'kept\n' });
    await ana.s3lfs('commit', '-am', 'kept', '--date=2020-01-01');
    await share(ben.with({ GIT_COMMITTER_DATE: '2037-01-01T00:00:00' }), {
      [WALL]: picture('dropped'),
      [SCRIPT]: 'dropped\n',
    });
    expect(await ana.attempt('pull')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('s3lfs checkout --ours PATH'),
    });
    expect(await changesIn(ana)).toEqual([`conflict ${SCRIPT}`, `conflict ${WALL}`]);
    await ana.s3lfs('checkout', '--ours', WALL);
    expect(await ana.attempt('commit', '-am', 'x')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(SCRIPT),
    });
    await ana.s3lfs('checkout', '--ours', SCRIPT);
    await ana.s3lfs('commit', '-m', 'merge');
    for (const path of [WALL, SCRIPT])
      expect((await ana.s3lfs('log', path)).stdout).toMatch(/^.* kept \(current\)\n.* work\n.* first\n$/);
  });

  test('a file that is kept in a conflict stays whole and keeps its sidecar, and other work gets in the way of no pull', async () => {
    const { ana, ben } = await createGame(door);
    await ben.s3lfs('rm', FLOOR);
    await share(ben, { [WALL]: picture('theirs'), [SCRIPT]: 'theirs\n', 'a.xyz': noise(MiB, 1) });
    const mine = { [WALL]: picture('mine'), [FLOOR]: picture('edited'), 'b.xyz': noise(MiB, 2) };
    save(ana, { ...mine, [SCRIPT]: 'mine\n' });
    await ana.s3lfs('commit', '-am', 'mine');
    await ana.attempt('pull');
    expect(await ana.attempt('add', WALL, SCRIPT)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`markers\n  ${SCRIPT}\n`),
    });
    await ana.s3lfs('checkout', '--ours', FLOOR, SCRIPT);
    await share(ana, {});

    ben.write({ 'own.txt': 'committed', 'staged.txt': 'staged' });
    await ben.s3lfs('commit', '-m', 'own', 'own.txt');
    await ben.s3lfs('add', 'staged.txt');
    await ben.s3lfs('pull');
    ben.expectFiles({ ...mine, 'a.xyz': noise(MiB, 1), [`${FLOOR}.meta`]: PROJECT_FILES[`${FLOOR}.meta`] });
    expect((await ben.json('status')).changes).toMatchObject([{ path: 'staged.txt', isStaged: true }]);
  });

  test.skipIf(onWindows)('get brings all of a folder', async () => {
    const { ana, folder } = await createGame(door);
    fs.symlinkSync('wall.tga', ana.path('Assets/Props/link'));
    fs.writeFileSync(ana.path('Assets/Props/bake.sh'), 'echo', { mode: 0o755 });
    await share(ana, {});
    const out = folder('out');
    out.write({ [`${CRATE}.meta`]: 'my own' });
    const { code, stderr } = await folder('.').attempt('get', 'remote.git', 'Assets/Props', '-o', 'out');
    expect([code, listedUnder(stderr, /other content/)]).toEqual([1, [`${CRATE}.meta`]]);
    out.expectFiles({
      [WALL]: PROJECT_FILES[WALL],
      [`${WALL}.meta`]: PROJECT_FILES[`${WALL}.meta`],
      [DOCK]: undefined,
    });
    expect([
      fs.readlinkSync(out.path('Assets/Props/link')),
      fs.statSync(out.path('Assets/Props/bake.sh')).mode & 0o100,
    ]).toEqual(['wall.tga', 0o100]);
  });

  test.skipIf(onWindows)(
    'a large binary becomes an asset under a preset, and is named without one, with a way out',
    async () => {
      const { ana } = await createGame(door);
      await ana.save({ 'boss.xyz': noise(MiB, 1), 'scene.txt': 'text\n'.repeat(MiB) });
      expect([await isInGit(ana, 'boss.xyz'), await isInGit(ana, 'scene.txt')]).toEqual([false, true]);
      await ana.git('config', 's3lfs.trackLargeFiles', 'no');
      const { stderr } = await ana.save({ 'SCAN.XYZ': noise(MiB, 2) });
      expect([listedUnder(stderr, /git's own history/), await isInGit(ana, 'SCAN.XYZ')]).toEqual([
        ['SCAN.XYZ'],
        true,
      ]);
      for (const [command] of stderr.matchAll(/(?<=`)(s3lfs|git) [^`]+(?=`)/g))
        await ana.succeed('sh', ['-c', command.replace('PATH', 'SCAN.XYZ')]);
      expect([await lastCommit(ana), await isInGit(ana, 'SCAN.XYZ'), await changesIn(ana)]).toEqual([
        expect.arrayContaining(['added SCAN.XYZ']),
        false,
        [],
      ]);
    },
  );

  test('an old version comes back as a change, and log marks one that a cleanup has taken', async () => {
    const { ana, folder } = await createGame(door);
    await share(ana, { [WALL]: picture(6), [SCRIPT]: 'second\n' });
    await ana.s3lfs('checkout', `HEAD~:${WALL}`, `HEAD~:${SCRIPT}`);
    expect(await changesIn(ana)).toEqual([`changed ${SCRIPT}`, `changed ${WALL}`]);
    await ana.s3lfs('restore', '.');
    await ana.git('switch', '-c', 'dropped');
    save(ana, { [FLOOR]: picture(7) });
    await ana.s3lfs('commit', '-am', 'dropped');
    await ana.git('switch', 'main');
    await ana.git('branch', '-D', 'dropped');
    expect((await ana.s3lfs('status')).stdout).toBe('Nothing to commit or push\n');
    expect(await ana.attempt('commit', '-am', 'idle')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: nothing to commit/),
    });

    await folder('.').s3lfs('clone', 'remote.git', 'cy');
    const cy = folder('cy');
    await cy.s3lfs('cleanup', '--current', '--grace', '0', '--force');
    expect((await cy.s3lfs('log', WALL)).stdout).toMatch(/\(current\)\n.* first \(expired.*\n$/);
    expect(await cy.attempt('checkout', `HEAD~:${WALL}`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/hint: an old version expires/),
    });
  });
});
