import * as sdk from '@aws-sdk/client-s3';
import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { sha256 } from './data.js';
import { startS3Server } from './s3-server.js';
import { buildOnce, takePlace } from './templates.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(PROJECT, 'dist', 's3lfs.cjs');
export const MANIFEST = '.s3_manifest.yaml';
export const onWindows = process.platform === 'win32';

const GIT_CONFIG = `[user]
name = Test
email = test@example.com
[init]
defaultBranch = main
[protocol "file"]
allow = always
[pull]
rebase = false
[maintenance]
auto = false
[receive]
autogc = false
`;

export function temporaryFolder() {
  const folder = fs.realpathSync.native(fs.mkdtempSync(join(tmpdir(), 's3lfs-test-')));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/**
 * A throwaway HOME and an S3 server, gone when the test ends. The server is the real one that
 * S3LFS_TEST_ENDPOINT names, if any, unless the test sets `serverOptions`, which only the one in memory has.
 * `buildOnce` needs `fromTemplates`. The port is then that of earlier tests, which a library in this process remembers.
 */
export async function createWorld(serverOptions, { fromTemplates = false } = {}) {
  const upstream = serverOptions ? undefined : process.env.S3LFS_TEST_ENDPOINT;
  const place = fromTemplates && !upstream ? await takePlace(serverOptions) : undefined;
  const home = place?.home ?? temporaryFolder();
  const server = place?.server ?? (await startS3Server({ upstream, ...serverOptions }));
  onTestFinished(() => server.close());
  fs.writeFileSync(join(home, '.gitconfig'), GIT_CONFIG);
  const bin = join(home, 'bin');
  fs.mkdirSync(bin);
  fs.writeFileSync(join(bin, 's3lfs'), `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`, {
    mode: 0o755,
  });
  const env = {
    ...process.env,
    HOME: home,
    USERPROFILE: home,
    XDG_CONFIG_HOME: home,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_EDITOR: 'true',
    PATH: bin + delimiter + process.env.PATH,
    // Whatever a manifest says, nothing leaves this machine.
    AWS_ENDPOINT_URL: server.endpoint,
  };
  const world = { home, server, env, bucket: new TestBucket(server.endpoint, place?.bucket) };
  world.folder = (name) => new Folder(world, join(home, name));
  world.gitRepository = async (name = 'work') => {
    await world.folder('.').git('init', '-q', name);
    return world.folder(name);
  };
  return world;
}

/** A world whose requests go straight to the real server, if there is one, with nothing between. */
export async function createDirectWorld() {
  const world = await createWorld();
  const endpoint = process.env.S3LFS_TEST_ENDPOINT ?? world.server.endpoint;
  world.env.AWS_ENDPOINT_URL = endpoint;
  return Object.assign(world, { server: { endpoint }, bucket: new TestBucket(endpoint) });
}

/** A world with a repository in which `s3lfs init` has run, holding `files`. */
export async function createRepository(files = {}, serverOptions = undefined) {
  const world = await createWorld(serverOptions, { fromTemplates: true });
  const repo = await init(world);
  repo.write(files);
  return { ...world, repo };
}

async function init(world) {
  const { bucket, server } = world;
  await buildOnce(world, 'repository', async () => {
    const repo = await world.gitRepository();
    await repo.s3lfs('init', bucket.name, 'project', '--endpoint-url', server.endpoint, '--create-bucket');
  });
  return world.folder('work');
}

/** Like `createRepository`, in the plain layout. */
export async function createPlain(files, serverOptions = undefined) {
  const world = await createWorld(serverOptions, { fromTemplates: true });
  const repo = world.folder('work');
  await buildOnce(world, 'plain', async () => {
    await world.gitRepository();
    await repo.s3lfs('init', world.bucket.name, 'p', '--create-bucket', '--layout', 'plain');
  });
  repo.write(files);
  return { ...world, repo };
}

/** Like `createRepository`, with the files tracked and committed, and a clone that has none of them yet. */
export async function createClones(files, serverOptions = undefined) {
  const world = await createWorld(serverOptions, { fromTemplates: true });
  const repo = world.folder('work');
  await buildOnce(world, ['clones', files], async () => {
    (await init(world)).write(files);
    await repo.s3lfs('track', '.');
    await repo.commit();
    await repo.clone();
  });
  return { ...world, repo, clone: world.folder('clone') };
}

/** A bare remote and two clones with the hooks installed, both holding the assets `files`, and `inGit`. */
export async function createTeam(files, serverOptions = undefined, inGit = {}) {
  const world = await createWorld(serverOptions, { fromTemplates: true });
  const [home, ana, ben, remote] = ['.', 'work', 'ben', 'remote.git'].map(world.folder);
  await buildOnce(world, ['team', files, inGit], async () => {
    await buildOnce(world, 'installed', async () => {
      await init(world);
      await home.git('init', '-q', '--bare', 'remote.git');
      await ana.git('remote', 'add', 'origin', remote.root);
      await ana.s3lfs('install');
    });
    ana.write(files);
    await ana.s3lfs('track', '.');
    await ana.save(inGit, 'first');
    await ana.git('push', '-qu', 'origin', 'main');
    await home.s3lfs('clone', 'remote.git', 'ben');
  });
  return { ...world, repo: ana, ana, ben, remote };
}

class Folder {
  constructor(world, root) {
    Object.assign(this, { world, root, env: {} });
  }

  in(path) {
    return new Folder(this.world, this.path(path));
  }

  at(root) {
    return new Folder(this.world, root);
  }

  with(env) {
    return Object.assign(new Folder(this.world, this.root), { env });
  }

  /** Starts a program. The promise gives its outcome, and has the process as `child`. */
  spawn(program, args, input = '') {
    const child = spawn(program, args, { cwd: this.root, env: { ...this.world.env, ...this.env } });
    child.stdin.on('error', () => {}).end(input);
    const closed = new Promise((resolve, reject) => child.on('close', resolve).on('error', reject));
    const done = Promise.all([closed, child.stdout.toArray(), child.stderr.toArray()]).then(
      ([code, out, err]) => {
        const bytes = Buffer.concat(out);
        const stderr = Buffer.concat(err).toString();
        expect(stderr, 'no command may print a stack trace').not.toMatch(
          /^\s+at .*:\d+:\d+\)?$|fault in s3lfs/m,
        );
        return { code, stdout: bytes.toString(), stderr, bytes };
      },
    );
    return Object.assign(done, { child });
  }

  async succeed(program, args) {
    const outcome = await this.spawn(program, args);
    expect(outcome.code, `${program} ${args.join(' ')}\n${outcome.stdout}${outcome.stderr}`).toBe(0);
    return outcome;
  }

  attempt = (...args) => this.spawn(process.execPath, [CLI, ...args]);
  s3lfs = (...args) => this.succeed(process.execPath, [CLI, ...args]);
  json = async (...args) => JSON.parse((await this.s3lfs(...args, '--json')).stdout);
  git = (...args) => this.succeed('git', args);
  gitText = async (...args) => (await this.git(...args)).stdout.trim();
  porcelain = async (...args) =>
    (await this.s3lfs('status', '--porcelain', ...args)).stdout.split('\n').slice(0, -1);

  async commit(message = 'change') {
    await this.git('add', '-A');
    return this.git('commit', '-q', '--allow-empty', '-m', message);
  }

  /** Writes files and commits, leaving the rest to the hooks. */
  save(files, message = 'change') {
    this.write(files);
    return this.commit(message);
  }

  tryGit = (...args) => this.spawn('git', args);

  /** The hash that a commit names for each path. */
  async hashesAt(revision) {
    const { files } = parse(await this.gitText('show', `${revision}:${MANIFEST}`));
    return Object.fromEntries(Object.entries(files).map(([path, entry]) => [path, entry.sha256]));
  }

  async clone(name = 'clone') {
    await this.world.folder('.').git('clone', '-q', this.root, name);
    return this.world.folder(name);
  }

  path = (path) => join(this.root, path);
  exists = (path) => fs.existsSync(this.path(path));
  read = (path) => fs.readFileSync(this.path(path));
  text = (path) => this.read(path).toString();
  delete = (path) => fs.rmSync(this.path(path), { recursive: true });
  entries = () => parse(this.text(MANIFEST)).files;

  write(files) {
    for (const [path, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(path)), { recursive: true });
      fs.writeFileSync(this.path(path), content);
    }
  }

  /** Checks the content of files; `undefined` stands for no file. */
  expectFiles(files) {
    const hashes = (hashOf) => Object.fromEntries(Object.keys(files).map((path) => [path, hashOf(path)]));
    expect(hashes((path) => (this.exists(path) ? sha256(this.read(path)) : 'no file'))).toEqual(
      hashes((path) => (files[path] === undefined ? 'no file' : sha256(files[path]))),
    );
  }
}

/** Direct access to the bucket, for looking at it and for damaging it. */
class TestBucket {
  constructor(endpoint, name = `test-${randomUUID()}`) {
    this.name = name;
    const checksums = {
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    };
    this.client = new sdk.S3Client({
      endpoint,
      forcePathStyle: true,
      expectContinueHeader: false,
      ...checksums,
    });
  }

  send = (command, input) => this.client.send(new sdk[`${command}Command`]({ Bucket: this.name, ...input }));
  create = () => this.send('CreateBucket');
  put = (Key, Body) => this.send('PutObject', { Key, Body: Buffer.from(Body) });
  delete = (Key) => this.send('DeleteObject', { Key });
  get = async (Key) => Buffer.concat(await (await this.send('GetObject', { Key })).Body.toArray());

  async keys(Prefix = '') {
    const keys = [];
    for await (const page of sdk.paginateListObjectsV2(
      { client: this.client },
      { Bucket: this.name, Prefix },
    )) {
      keys.push(...(page.Contents ?? []).map(({ Key }) => Key));
    }
    return keys;
  }
}

export function hasProgram(name) {
  const found = !spawnSync(name, ['--version']).error;
  if (!found) console.warn(`${name} is not installed, so the tests that need it are skipped`);
  return found;
}

/** A PATH with all of this one's programs but Node's and s3lfs, which it links into a new folder in `home`. */
export function pathWithoutNode(home) {
  const bin = fs.mkdtempSync(join(home, 'bare-'));
  const folders = process.env.PATH.split(delimiter).filter((each) => fs.existsSync(each));
  const programs = folders
    .reverse()
    .flatMap((each) => fs.readdirSync(each).map((name) => [name, join(each, name)]));
  for (const [name, file] of new Map(programs))
    if (!/^(node(js)?|np[mx]|s3lfs)$/.test(name)) fs.symlinkSync(file, join(bin, name));
  return bin;
}
