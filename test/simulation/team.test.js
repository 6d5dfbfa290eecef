import fc from 'fast-check';
import { expect, test } from 'vitest';
import { onWindows } from '../support/world.js';
import { APP } from './app.js';
import { EXPERIMENTS } from './experiments.js';
import { entriesAt, filesIn, git } from './looks.js';
import { readable } from './readable.js';
import { GIT_LFS } from './git-lfs.js';
import { checkNothingIsOpen, KEYS } from './keys.js';
import { LOCKS } from './locks.js';
import { UPKEEP } from './upkeep.js';
import { Oracle } from './oracle.js';
import { cleanUpForGood, STEPS } from './steps.js';
import { DELTAS, UPGRADE } from './deltas.js';
import { FORMATS, KINDS, Team, TREES } from './team.js';
import { STUDIO } from './studio.js';
import { Turn } from './turn.js';
import { VERBS } from './verbs.js';

/** Such as `7,12` or `100-199`. */
const SEEDS = (process.env.SEEDS ?? '1-4').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});
const MAX_STEPS = Number(process.env.STEPS ?? 80);
const SHRINK_MS = 60_000 * Number(process.env.SHRINK_MINUTES ?? 5);

const numbers = fc.array(fc.nat(999), { minLength: 6, maxLength: 6 });
const stepsOf = (kind, format) =>
  Object.entries({
    ...(kind === 'Git LFS' ? GIT_LFS : { ...STEPS, ...VERBS }),
    ...STUDIO,
    ...APP,
    ...EXPERIMENTS,
    ...LOCKS,
    ...UPKEEP,
    ...(format !== 'format 2' && DELTAS),
    ...(format.includes('upgrade') && UPGRADE),
    ...(format.includes('encryption') && KEYS),
  }).flatMap(([name, [weight, step]]) => {
    const command = fc
      .tuple(fc.constantFrom('ana', ...TREES), fc.noShrink(numbers))
      .map(([tree, chosen]) => ({
        check: () => true,
        async run(_model, play) {
          await step(new Turn(play, tree, chosen));
          play.oracle.checkAll();
          checkNothingIsOpen(play.team);
        },
        toString: () => `${tree} ${name}`,
      }));
    return Array(weight).fill(command);
  });

/** Lets every copy go that may, and then asks s3lfs itself for what is left. */
async function finish(play) {
  const { team, oracle } = play;
  await cleanUpForGood(play);
  for (const tree of ['ana', 'ben', 'cy']) await team.run(tree, 's3lfs cache --prune');
  oracle.checkAll();
  const stored = readable(team);
  for (const tree of TREES) {
    for (const [hash, { path, commit }] of oracle.namedIn(tree)) {
      if (stored.has(hash) || oracle.excused.has(hash) || oracle.unchecked.has(hash)) continue;
      const { code, output } = await team.run(
        tree,
        `s3lfs cat ${commit ? `--rev ${commit} ` : ''}${path} > /dev/null`,
      );
      expect(code, output).toBe(0);
    }
  }
  for (const [index, tip] of [...new Set(oracle.remoteTips())].entries()) {
    await team.run(
      '.',
      `git clone -q remote.git new-${index} && cd new-${index} && git switch -qd ${tip} && ${team.isLfs ? 'git lfs pull' : 's3lfs checkout --all'}`,
    );
    const [entries, files] = [entriesAt(team, 'remote.git', tip), filesIn(team, `new-${index}`)];
    const expected = [...entries].filter(([path, hash]) => stored.hasAt(path, hash));
    // Git LFS leaves pointers, and in the plain layout, one path's object can serve another.
    for (const [path, hash] of entries)
      if (!stored.hasAt(path, hash) && (team.isLfs || stored.has(hash))) files.delete(path);
    for (const path of git(team, 'remote.git', 'ls-tree', '-r', '--name-only', tip))
      if (!entries.has(path)) files.delete(path);
    expect(files).toEqual(new Map(expected));
  }
}

async function playOut(kind, format, commands) {
  const team = await Team.create(kind, format);
  const play = {
    team,
    oracle: new Oracle(team),
    edits: 0,
    leftAlone: new Map(TREES.map((tree) => [tree, new Set()])),
  };
  try {
    await fc.asyncModelRun(() => ({ model: {}, real: play }), commands);
    await finish(play);
    return team.script.length;
  } catch (error) {
    throw new Error(`${error.message}\n\n${team.script.join('\n')}`, { cause: error });
  } finally {
    team.server.close();
  }
}

test.skipIf(onWindows).for(SEEDS)(
  'a team loses nothing, with the seed %i',
  { timeout: SHRINK_MS + 900_000 },
  async (seed) => {
    const format = FORMATS[Math.floor(seed / 1000) % FORMATS.length];
    // Only format 1 has the plain layout.
    const kinds = KINDS.filter(
      (each) => each !== 'plain' || ['format 2', 'a move to encryption'].includes(format),
    );
    const kind = kinds[((seed - 1) % 1000) % kinds.length];
    const property = fc.asyncProperty(
      fc.commands(stepsOf(kind, format), { maxCommands: MAX_STEPS, size: 'max' }),
      async (commands) => {
        const lines = await playOut(kind, format, commands);
        if (process.env.SEEDS)
          console.log(`seed ${seed}, ${kind}, ${format}: ${[...commands].length} steps, ${lines} lines`);
      },
    );
    const shrinking =
      SHRINK_MS === 0
        ? { endOnFailure: true }
        : { interruptAfterTimeLimit: SHRINK_MS + 120_000, markInterruptAsFailure: true };
    await fc.assert(property, { seed, numRuns: 1, unbiased: true, includeErrorInReport: true, ...shrinking });
  },
);
