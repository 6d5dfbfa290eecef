// Takes guards out, one at a time and in a copy of the project, to show that the simulation misses each.
//
//   node test/simulation/teeth.js [NAME...]
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** For each guard: a file, text in it, and what takes its place. */
const GUARDS = {
  claims: ['src/clone/remote/upload.ts', 'guard && !staysHere(sha256)', 'false'],
  'kept-copies': [
    'src/clone/copies/retention.ts',
    'keepsUnpublished(session) && unpublished.has(sha256)',
    'false',
  ],
  'crashed-hook': ['hooks/pre-push.sh', '!= 0 ] && s3lfs_is_risky', '!= 0 ] && false'],
  'ask-remote': [
    'src/hooks/pre-push.ts',
    'await needs.addCommits(git, [...range, ...others]);',
    "await needs.addCommits(git, [...range, '--remotes']); return { needs };",
  ],
  'lost-packs': ['src/store/packed/packs.ts', '    return lacking;', '    return new Map();'],
  'unknown-origin': ['src/clone/assets/judge.ts', 'return from(UNKNOWN);', 'return from(entry);'],
  'named-alone': ['src/clone/entries/tracker.ts', 'this.plan.named.has(path)', 'this.plan.rules.has(path)'],
  'entry-changed': ['src/clone/entries/record.ts', 'late = changedSince(judged, manifest, paths);', ''],
  'missing-rules': [
    'src/clone/entries/repair-manifest.ts',
    'if (suspects.length === 0) return [];',
    'return [];',
  ],
  'sync-mark': ['src/local/sync-mark.ts', '.update(this.state.summary())', ''],
  'lfs-offers': ['src/clone/lfs/downloads.ts', 'this.store.unreadable(objects)', 'this.store.unreadable([])'],
  'lfs-push-guard': ['src/hooks/pre-push.ts', '    if (hasPointers)', '    if (false)'],
  'pop-of-evicted': ['src/operations/work/pop-stash.ts', "entry && state !== 'clean'", 'false'],
  'last-name': ['src/clone/entries/record.ts', 'leaving(entries, gone, restate, set)', 'new Map()'],
  'very-lock': [
    'src/store/records/locks.ts',
    '!isSameLock(lock, toLock(parseJson(body.toString()), key))',
    'false',
  ],
  'private-move': ['src/clone/settings/store-moves.ts', 'isPublic ? others : undefined', 'undefined'],
  'staging-in-turn': ['src/clone/entries/staging.ts', 'isS3lfsInCharge(git.root)', 'true'],
  'mass-deletion': [
    'src/clone/assets/mass-deletion.ts',
    'const MIN_FILES = 10',
    'const MIN_FILES = Infinity',
  ],
  tombstones: ['src/store/layouts.ts', 'await withoutPurged(parts, all, settle)', 'all'],
};

const project = fileURLToPath(new URL('../..', import.meta.url));
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GUARDS);
for (const name of names) {
  const [file, guard, without] = GUARDS[name];
  const copy = mkdtempSync(join(tmpdir(), 's3lfs-teeth-'));
  try {
    for (const part of ['src', 'test', 'hooks', 'scripts', 'package.json', 'vitest.config.js'])
      cpSync(join(project, part), join(copy, part), { recursive: true });
    symlinkSync(join(project, 'node_modules'), join(copy, 'node_modules'));
    const text = readFileSync(join(copy, file), 'utf8');
    if (!text.includes(guard)) throw new Error(`${file} no longer has ${guard}`);
    writeFileSync(
      join(copy, file),
      text.replace(guard, () => without),
    );
    const env = {
      SEEDS: name.startsWith('lfs-') ? '4,8,12,16,20,24,40' : '1-32',
      SHRINK_MINUTES: '0',
      ...process.env,
      NO_COLOR: '1',
    };
    const { stdout, stderr } = spawnSync('npx', ['vitest', 'run', 'simulation', '--bail=1'], {
      cwd: copy,
      env,
      encoding: 'utf8',
    });
    const [, seed, complaint] =
      /FAIL .* seed (\d+)[^]*?(?:Got \w*[eE]rror|Caused by): (.*)/.exec(stdout + stderr) ?? [];
    console.log(`${name}: ${seed ? `seed ${seed}: ${complaint}` : 'not missed'}`);
    if (!seed) process.exitCode = 1;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
