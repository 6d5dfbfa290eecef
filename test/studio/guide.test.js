import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDirectWorld, onWindows, PROJECT } from '../support/world.js';
import {
  CRATE,
  DOCK,
  DOORS,
  initOf,
  isInGit,
  isWritable,
  picture,
  PROJECT_FILES,
  save,
  share,
  startProject,
  WALL,
  withMeta,
} from './game.js';

const GUIDE = readFileSync(join(PROJECT, 'docs/game.md'), 'utf8');
const COMMANDS = [...GUIDE.matchAll(/^```sh\n([^]*?)\n```/gm)].flatMap(([, block]) => block.split('\n'));
const [FLOOR, BRICK, BARREL] = ['floor.tga', 'brick.tga', 'BARREL.FBX'].map((name) => `Assets/Props/${name}`);

test.skipIf(onWindows).for(DOORS)(
  "the guide's commands run as they stand, through the door %s",
  async (door) => {
    const world = await createDirectWorld();
    await world.bucket.create();
    const ana = await startProject(world, { ...PROJECT_FILES, 'Library/cached.png': picture('generated') });
    const ben = world.folder('game').with({ GIT_AUTHOR_NAME: 'Ben', GIT_AUTHOR_EMAIL: 'ben@example.com' });
    // What happens in the engine, and at Ben's desk, before the nth time that a command comes up.
    const scenes = {
      's3lfs status 1': () =>
        save(ana, {
          [DOCK]: 'lit\n',
          [CRATE]: picture('painted'),
          ...withMeta({ [BARREL]: picture('barrel') }),
        }),
      [`s3lfs restore ${DOCK} 1`]: () => save(ana, { [DOCK]: 'a slip\n' }),
      's3lfs pull 2': async () => {
        await ben.s3lfs('pull');
        await share(ben, { [FLOOR]: picture('by ben') });
        save(ana, { [FLOOR]: picture('by ana') });
        await ana.s3lfs('commit', '-am', 'floor');
        return { code: 1 };
      },
      's3lfs locks 1': () => ben.succeed('sh', ['-c', `s3lfs pull && s3lfs lock ${DOCK} ${CRATE}`]),
      's3lfs commit -a -m "Fix the crate" 1': () => save(ana, { [CRATE]: picture('fixed') }),
    };

    const [counts, said] = [new Map(), new Map()];
    for (const command of COMMANDS) {
      const key = `${command} ${counts.set(command, (counts.get(command) ?? 0) + 1).get(command)}`;
      const { code = 0 } = (await scenes[key]?.()) ?? {};
      delete scenes[key];
      const line = command
        .replace('init my-bucket', `${initOf(door).join(' ')} ${world.bucket.name}`)
        .replace('URL', 'remote.git')
        .replace('COMMIT', () => said.get(`s3lfs log ${CRATE}`).trim().split('\n').at(-1).split(' ')[0]);
      const outcome = await (command.includes(' clone ') ? world.folder('.') : ana).spawn('sh', ['-c', line]);
      expect(outcome.code, `${line}\n${outcome.stdout}${outcome.stderr}`).toBe(code);
      said.set(command, outcome.stdout);
    }
    expect(scenes).toEqual({});

    expect(said.get('s3lfs status')).toMatch(
      /changed +Assets\/Scenes\/Dock.unity +\(locked by you\)\nnew +Assets\/Props\/BARREL.FBX\n/,
    );
    const part = world.folder('props');
    part.expectFiles({
      [WALL]: PROJECT_FILES[WALL],
      'Assets/Props.meta': PROJECT_FILES['Assets/Props.meta'],
      [DOCK]: undefined,
    });
    expect((await part.s3lfs('status')).stdout).toBe('Nothing to commit or push\n');
    expect((await ben.s3lfs('pull')).stderr).toContain(`your lock on these was broken\n  ${DOCK}\n`);
    ben.expectFiles({
      [BRICK]: PROJECT_FILES[WALL],
      [`${BRICK}.meta`]: PROJECT_FILES[`${WALL}.meta`],
      ...withMeta({ [BARREL]: picture('barrel') }),
      [CRATE]: PROJECT_FILES[CRATE],
      [FLOOR]: picture('by ben'),
      [DOCK]: 'lit\n',
      ...Object.fromEntries(
        [WALL, `${WALL}.meta`, 'Assets/Props/old.tga', 'Assets/Props/old.tga.meta', 'Library/cached.png'].map(
          (path) => [path, undefined],
        ),
      ),
    });
    expect([isWritable(ben, DOCK), isWritable(ben, CRATE)]).toEqual([false, true]);
    expect([await isInGit(ben, BARREL), await isInGit(ben, DOCK)]).toEqual([false, true]);
  },
);
