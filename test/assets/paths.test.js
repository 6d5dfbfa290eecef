import { appendFileSync, readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { KiB, noise, sha256 } from '../support/data.js';
import { CLI, createClones, createRepository, MANIFEST, onWindows } from '../support/world.js';

const named = (names) => Object.fromEntries(names.map((name) => [name, `content of ${name}`]));
const visibleToGit = async (repo) =>
  (await repo.git('ls-files', '-z', '-co', '--exclude-standard')).stdout
    .split('\0')
    .filter((path) => path && !path.startsWith('.'))
    .sort();
const rules = (repo) => repo.text('.gitignore').match(/^[/!].*/gm) ?? [];

test('names that bite round-trip, and exactly they are ignored', async () => {
  const anywhere = [
    '1e3',
    'true',
    'no',
    '007',
    '~',
    '#x',
    '!x',
    'take[1].wav',
    '-rf',
    'é/日本語 🎬.mov',
    '$(id)',
    '{a,b}',
    "it's",
    '__proto__',
  ];
  const posix = [
    'a: b',
    'trailing ',
    ' leading',
    'star*',
    'what?',
    'back\\slash',
    'new\nline',
    'esc\x1b[31m',
    '"q"',
    ':(top)x',
  ];
  const names = onWindows ? anywhere : [...anywhere, ...posix];
  const neighbours = ['take1.wav', 'trailing', 'starry', 'whats', 'sub/true', 'a', 'x', 'new', 'line'];
  const { repo } = await createRepository(named([...names, ...neighbours]));
  await repo.commit();
  await repo.s3lfs('track', '--', ...names);
  expect(await visibleToGit(repo)).toEqual(neighbours.sort());
  await repo.commit();

  const clone = await repo.clone();
  await clone.s3lfs('checkout', '--', ...names);
  clone.expectFiles(named(names));
  expect((await clone.s3lfs('ls', '-z')).stdout.split('\0').slice(0, -1).sort()).toEqual(names.toSorted());
  const { stdout } = await clone.s3lfs('ls');
  expect(stdout.split('\n')).toHaveLength(names.length + 1);
  expect(stdout).not.toContain('\x1b');
  expect((await clone.s3lfs('remove', '--', ...names)).stderr).toBe('');
  expect(rules(clone)).toEqual([]);
});

test('globs work as in a shell, from the current folder, and each becomes one rule', async () => {
  const { repo } = await createRepository(
    named(['top.wav', 'a[1]/x.wav', 'a[1]/deep/y.wav', 'a[1]/z (1).psd', 'a[1]/deep/z.exr', 'a[1]/notes']),
  );
  const inner = repo.in('a[1]');
  await inner.s3lfs('track', '*.wav', '**/*.{psd,exr}');
  expect(rules(repo)).toEqual(['/a\\[1\\]/**/*.exr', '/a\\[1\\]/**/*.psd', '/a\\[1\\]/*.wav']);
  expect(await visibleToGit(repo)).toEqual(['a[1]/deep/y.wav', 'a[1]/notes', 'top.wav']);
  await inner.s3lfs('track', repo.path('top.wav'));
  expect((await inner.s3lfs('ls')).stdout).toBe('deep/z.exr\nx.wav\nz (1).psd\n../top.wav\n');
  expect((await inner.s3lfs('ls', '* (1).*')).stdout).toBe('z (1).psd\n');
  repo.write({ 'a[1]/later.wav': 'later' });
  expect(await inner.porcelain('.')).toEqual(['? later.wav']);
});

test.each([
  [['track', 'a', 'nothing'], 'matches no file'],
  [['track', '../elsewhere'], 'outside the work tree'],
  [['track', '.git'], 'never assets'],
  [['track'], '--modified'],
  [['checkout', 'nothing'], 'matches no tracked file'],
  [['remove', 'nothing'], 'matches no tracked file'],
  [['track', 'a', '--workers', '0'], 'from 1 to 1024'],
  [['init', 'other', 'prefix'], 'already has a manifest'],
  [['trak'], 'Did you mean track?'],
])('%j is refused, and changes nothing', async (args, message) => {
  const { repo } = await createRepository({ a: 'a' });
  const before = repo.text(MANIFEST);
  expect(await repo.attempt(...args)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
  expect(repo.text(MANIFEST)).toBe(before);
});

test.skipIf(onWindows)(
  'own files, links, special files and nested repositories are never tracked',
  async () => {
    const { repo } = await createRepository({
      ...named(['d/real', 'd/nested/file', 'd/.gitattributes', 'x.s3lfs.lock']),
      '.s3lfsconfig': '',
    });
    await repo.git('init', '-q', 'd/nested');
    symlinkSync('real', repo.path('d/link'));
    await repo.succeed('mkfifo', ['d/pipe']);
    const { stderr } = await repo.s3lfs('track', '**');
    expect(Object.keys(repo.entries())).toEqual(['d/real']);
    for (const text of [
      'which git keeps\n  d/link',
      'special file\n  d/pipe',
      'nested repository\n  d/nested',
    ]) {
      expect(stderr).toContain(text);
    }
    await repo.git('add', '-A');
    expect(await repo.gitText('ls-files')).toBe(`.gitignore\n${MANIFEST}\n.s3lfsconfig\nd/link`);
  },
);

test('--min-size leaves small files with git, and --dry-run changes nothing', async () => {
  const { repo, server } = await createRepository({ 'd/big': noise(20 * KiB), 'd/small': 'small' });
  const dry = await server.measure(() => repo.s3lfs('track', 'd', '--min-size', '10k', '--dry-run'));
  expect(dry.result.stdout).toMatch(/^track d\/big\nWould track 1 file/);
  expect([dry.requests, repo.entries(), repo.exists('.gitignore')]).toEqual([[], {}, false]);
  await repo.s3lfs('track', 'd', '--min-size', '10k');
  expect(await visibleToGit(repo)).toEqual(['d/small']);
});

test("remove keeps the file, drops the rule, and says when a wider one remains; the user's rules stay", async () => {
  const { repo } = await createRepository({
    ...named(['d/a', 'd/b']),
    '.gitignore': '\ufeff*.log\r\n# mine',
  });
  await repo.s3lfs('track', 'd');
  expect((await repo.s3lfs('remove', 'd/a')).stderr).toContain(
    'still hidden from git by the rule /d/ in .gitignore\n  d/a',
  );
  expect((await repo.s3lfs('remove', 'd')).stderr).toBe('');
  expect(await visibleToGit(repo)).toEqual(['d/a', 'd/b']);
  expect(repo.text('.gitignore')).toBe('\ufeff*.log\r\n# mine\r\n');
});

test.skipIf(onWindows)('a manifest cannot make s3lfs write outside the work tree or into .git', async () => {
  const { clone, home, folder } = await createClones({ good: 'payload' });
  folder('outside').write({ keep: '' });
  symlinkSync(`${home}/outside`, clone.path('link'));
  symlinkSync(`${home}/outside/keep`, clone.path('file-link'));
  const paths = [
    '../outside/a',
    `${home}/outside/b`,
    'link/c',
    'file-link',
    '.git/hooks/x',
    '.GIT/x',
    'git~1/x',
    '.g\u200cit/x',
    '.git /x',
    'a/../.git/x',
    '.gitattributes',
  ];
  for (const path of paths)
    appendFileSync(
      clone.path(MANIFEST),
      `  ${JSON.stringify(path)}: {sha256: ${sha256('payload')}, size: 7}\n`,
    );
  const { code, stdout } = await clone.attempt('checkout', '--all', '--force', '--json');
  expect(code).toBe(1);
  expect(
    JSON.parse(stdout)
      .failures.map(({ path }) => path)
      .sort(),
  ).toEqual(paths.sort());
  expect(readdirSync(`${home}/outside`)).toEqual(['keep']);
  clone.expectFiles({ good: 'payload', '.git/hooks/x': undefined, '../outside/keep': '' });
});

test.each([
  ['core.ignorecase', 'Hero.psd', 'hero.psd'],
  ['core.precomposeunicode', 'caf\u00e9', 'cafe\u0301'],
])('with %s, paths that would be one file are an error', async (setting, first, second) => {
  const { clone } = await createClones({ good: 'payload' });
  for (const path of [first, second])
    appendFileSync(clone.path(MANIFEST), `  ${path}: {sha256: ${sha256('payload')}, size: 7}\n`);
  await clone.git('config', setting, 'true');
  expect(await clone.attempt('checkout', '--all')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('would be one file'),
  });
  clone.expectFiles({ good: 'payload', [first]: undefined, [second]: undefined });
});

test('a closed pipe is no error', async () => {
  const { repo } = await createRepository();
  const lines = Array.from(
    { length: 20_000 },
    (_, index) => `  folder/file-${index}: {sha256: ${sha256('')}, size: 0}\n`,
  );
  repo.write({ [MANIFEST]: repo.text(MANIFEST).replace('files: {}\n', `files:\n${lines.join('')}`) });
  const script = '{ "$@"; echo "exit $?" >&2; } | head -n 1';
  const { stdout, stderr } = await repo.spawn('sh', ['-c', script, 'sh', process.execPath, CLI, 'ls']);
  expect([stdout, stderr]).toEqual(['folder/file-0\n', 'exit 0\n']);
});
