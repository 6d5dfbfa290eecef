import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { canServe, createServed } from '../lfs/served.js';
import { createFromFixture, hashesIn } from '../support/fixtures.js';
import { createClones, onWindows, PROJECT } from '../support/world.js';

const action = parse(readFileSync(join(PROJECT, 'action.yml'), 'utf8'));
const FILES = { 'art/a b.psd': 'a', 'audio/x/b.wav': 'b', '-rf': 'c' };

/** Runs the steps of action.yml as GitHub's runner would, in a fresh shallow clone. */
async function runAction(world, given, name = 'job', visibility = 'private', event = {}) {
  await world
    .folder('.')
    .with({ GIT_LFS_SKIP_SMUDGE: '1' })
    .git('clone', '--depth', '1', pathToFileURL(world.repo.root).href, name);
  const workspace = world.folder(name);
  // Windows' runners have D:\a\_temp.
  const temp = world.folder('run\\a\\ner');
  const github = {
    action_path: PROJECT,
    server_url: world.home,
    action_repository: 'action',
    event: { repository: { visibility, default_branch: 'main' }, ...event },
  };
  const defaults = Object.entries(action.inputs).map(([input, { default: value }]) => [input, value]);
  const context = {
    inputs: { ...Object.fromEntries(defaults), ...given },
    github,
    runner: { temp: temp.root },
    steps: {},
  };
  const lookUp = (expression) => expression.split('.').reduce((value, key) => value?.[key], context);
  const expand = (text) => text.replace(/\$\{\{ (.+?) \}\}/g, (_, expression) => lookUp(expression) ?? '');
  const files = {
    GITHUB_PATH: temp.path('path'),
    GITHUB_ENV: temp.path('env'),
    GITHUB_OUTPUT: temp.path('output'),
    GITHUB_STEP_SUMMARY: temp.path(`${name}.md`),
  };
  const pairsIn = (file) =>
    Object.fromEntries(Array.from(temp.text(file).matchAll(/^(.+?)=(.*)$/gm), (match) => match.slice(1)));
  const env = {
    PATH: process.env.PATH,
    RUNNER_TEMP: temp.root,
    GITHUB_WORKSPACE: workspace.root,
    ...files,
    ...world.jobEnv,
  };
  const uses = [];
  let log = '';

  for (const step of action.runs.steps) {
    if (step.if && !lookUp(step.if)) continue;
    if (step.uses) {
      // The cache is saved by a post step, which has no step's outputs when another action has called this one.
      const path = expand(step.with.path.replace(/\$\{\{ steps\..+? \}\}/g, ''));
      uses.push({ path, key: expand(step.with.key) });
      continue;
    }
    temp.write({ path: '', env: '', output: '' });
    const stepEnv = Object.fromEntries(Object.entries(step.env).map(([key, value]) => [key, expand(value)]));
    const folder = workspace.in(expand(step['working-directory'] ?? '.')).with({ ...env, ...stepEnv });
    const outcome = await folder.spawn('bash', ['--noprofile', '--norc', '-eo', 'pipefail', '-c', step.run]);
    if (outcome.code !== 0) return { workspace, failure: outcome.stdout + outcome.stderr };
    log += outcome.stdout;
    Object.assign(env, pairsIn('env'), { PATH: temp.text('path').replaceAll('\n', delimiter) + env.PATH });
    context.steps[step.id] = { outputs: pairsIn('output') };
  }
  return {
    workspace: workspace.with(env),
    uses,
    log,
    summary: temp.exists(`${name}.md`) ? temp.text(`${name}.md`) : undefined,
  };
}

test('no input is pasted into a script, and the example workflows use only inputs that exist', () => {
  expect(action.runs.steps.filter(({ run }) => run?.includes('${{'))).toEqual([]);
  const folder = join(PROJECT, 'examples/workflows');
  const steps = readdirSync(folder).flatMap(
    (name) => parse(readFileSync(join(folder, name), 'utf8')).jobs?.build.steps ?? [],
  );
  const used = steps.flatMap((step) => Object.keys(step.with ?? {}));
  expect(used).toContain('checkout');
  expect(Object.keys(action.inputs)).toEqual(expect.arrayContaining(used));
});

test.skipIf(onWindows)(
  'by default it only puts s3lfs on PATH; globs select, from the working directory',
  async () => {
    const world = await createClones(FILES);
    const { workspace } = await runAction(world, {});
    expect((await workspace.succeed('s3lfs', ['status', '--porcelain'])).stdout).toBe(
      'D -rf\nD art/a b.psd\nD audio/x/b.wav\n',
    );
    const some = await runAction(world, { checkout: ' **/*.psd\r\n\n-rf\n' }, 'some');
    some.workspace.expectFiles({ ...FILES, 'audio/x/b.wav': undefined });

    await world.repo.write({ 'audio/README': 'in git' });
    await world.repo.git('add', '--force', 'audio/README');
    await world.repo.commit();
    const inner = await runAction(world, { checkout: 'x', 'working-directory': 'audio' }, 'inner');
    inner.workspace.expectFiles({ 'audio/x/b.wav': 'b', '-rf': undefined });
  },
);

test.skipIf(onWindows)(
  'it reads a public bucket, and with the cache a second run makes no request',
  async () => {
    const world = await createClones(FILES, { public: true });
    const inputs = {
      checkout: 'all',
      'no-sign-request': 'True',
      cache: 'true',
      'endpoint-url': world.server.endpoint,
    };
    const first = await world.server.measure(() => runAction(world, inputs));
    expect(new Set(first.requests.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
    expect(readdirSync(first.result.uses[0].path)).not.toEqual([]);
    const second = await world.server.measure(() => runAction(world, inputs, 'again'));
    expect([second.requests, second.result.uses]).toEqual([[], first.result.uses]);
    second.result.workspace.expectFiles(FILES);
  },
);

test.skipIf(onWindows)('it opens an encrypted store with the identity that it is given', async () => {
  const world = await createFromFixture('encrypted');
  const identity = `# a comment\r\n${world.env.S3LFS_IDENTITY}\r\n`;
  delete world.env.S3LFS_IDENTITY;
  const { workspace, failure } = await runAction(world, { checkout: 'all', identity });
  expect([failure, hashesIn(workspace, world.expected)]).toEqual([undefined, world.expected]);
});

test.skipIf(onWindows)("it works in a container, where the workspace is another user's", async () => {
  const world = await createClones(FILES);
  const jobEnv = { GIT_TEST_ASSUME_DIFFERENT_OWNER: '1' };
  const { workspace, failure } = await runAction({ ...world, jobEnv }, { checkout: 'all' });
  expect(failure).toBeUndefined();
  workspace.expectFiles(FILES);
});

test.skipIf(onWindows)('version takes a git ref or a package file, and inputs stay text', async () => {
  const world = await createClones(FILES);
  const source = await world.gitRepository('action');
  cpSync(join(PROJECT, 'dist'), source.path('dist'), { recursive: true });
  await source.save({ 'package.json': '{"type": "module"}' });
  await source.git('tag', 'v1');
  await source.git('archive', '--prefix=package/', '-o', '../s3lfs.tgz', 'v1');
  for (const [name, version] of Object.entries({ ref: 'v1', file: join(world.home, 's3lfs.tgz') })) {
    (await runAction(world, { version, checkout: 'all' }, name)).workspace.expectFiles(FILES);
  }
  const hostile = [
    { version: 's3lfs; touch marker' },
    { checkout: '$(touch marker)' },
    { 'endpoint-url': 'x\nBASH_ENV=y' },
    { cache: 'maybe' },
    { identity: 'x\nBASH_ENV=y' },
  ];
  for (const [index, inputs] of hostile.entries()) {
    const { workspace, failure } = await runAction(world, inputs, `bad-${index}`);
    expect([failure, workspace.exists('marker')]).toEqual([expect.stringContaining('error'), false]);
  }
});

test.skipIf(!canServe)(
  "it fetches Git LFS's files too, all or some, and keeps them in its cache",
  async () => {
    const files = { 'art/a.bin': 'a', 'art/x,y.bin': 'x', 'audio/b.bin': 'b' };
    const world = await createServed(files);
    await world.user.s3lfs('lfs', 'uninstall');
    const job = (name, inputs) => runAction({ ...world, repo: world.ana }, inputs, name);
    const some = await job('some', { checkout: '.', 'working-directory': 'art' });
    expect(Object.keys(files).map((path) => some.workspace.text(path).slice(0, 7))).toEqual([
      'a',
      'x',
      'version',
    ]);
    expect((await job('none', { checkout: 'nothing' })).failure).toContain('matches no');

    (await job('all', { checkout: 'all', cache: 'true' })).workspace.expectFiles(files);
    const { result, requests } = await world.server.measure(() =>
      job('again', { checkout: '**/*.bin', cache: 'true' }),
    );
    result.workspace.expectFiles(files);
    expect(requests).toEqual([]);
  },
);

test.skipIf(onWindows)('it warns of a cache that shows private assets to the public', async () => {
  const world = await createClones(FILES);
  const warns = async (name, visibility, inputs) =>
    (await runAction(world, { cache: 'true', ...inputs }, name, visibility)).log.includes('::warning::');
  expect([
    await warns('public', 'public'),
    await warns('private', 'private'),
    await warns('open', 'public', { 'no-sign-request': 'true' }),
  ]).toEqual([true, false, false]);
});

test.skipIf(onWindows)(
  'the job summary gets what a pull request, a push or a new branch changed',
  async () => {
    const world = await createClones(FILES);
    const { repo } = world;
    const sha = await repo.gitText('rev-parse', 'HEAD');
    await repo.git('switch', '-qc', 'topic');
    repo.write({ 'art/a b.psd': 'longer' });
    await repo.s3lfs('track', '--modified');
    await repo.commit();
    const events = [{ pull_request: { base: { sha } } }, { before: sha }, { before: '0'.repeat(40) }];
    for (const [index, event] of events.entries()) {
      const { summary } = await runAction(world, { summary: 'true' }, `job${index}`, 'private', event);
      expect(summary).toContain('| changed | `art/a b.psd` | 1 B | 6 B | +5 B |\n');
    }
    const lost = await runAction(world, { summary: 'yes' }, 'forced', 'private', { before: '1'.repeat(40) });
    expect([lost.summary, lost.log]).toEqual([undefined, expect.stringContaining('::warning::')]);
  },
);
