// Building a team takes a hundred processes, so each worker builds it once and copies it for later tests. A clone's
// config and commits name its folder, its bucket and its server's port, so a worker's tests take turns in one place.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { stampOf } from '../../src/local/stamp.ts';
import { State } from '../../src/local/state.ts';
import { sha256 } from './data.js';
import { startS3Server } from './s3-server.js';

const top = fs.mkdtempSync(join(inject('scratch'), 'worker-'));
const place = { home: join(top, 'home'), bucket: `test-${randomUUID()}`, port: 0, isTaken: false };
const templates = new Map();

/** This worker's place, with a server in memory. Undefined if the test has taken it already. */
export async function takePlace(serverOptions) {
  if (place.isTaken) return undefined;
  place.isTaken = true;
  onTestFinished(() => {
    place.isTaken = false;
    fs.rmSync(place.home, { recursive: true, force: true, maxRetries: 5 });
  });
  fs.rmSync(place.home, { recursive: true, force: true, maxRetries: 5 });
  fs.mkdirSync(place.home);
  const server = await startS3Server({ ...serverOptions, port: place.port }).catch(() => {
    templates.clear();
    return startS3Server(serverOptions);
  });
  place.port = Number(new URL(server.endpoint).port);
  return { home: place.home, server, bucket: place.bucket };
}

/** Has `build` set up the empty `world`, or copies what it did in an earlier test with the same `key`. */
export async function buildOnce(world, key, build) {
  const name = nameOf([key, world.server.options]);
  if (world.home !== place.home || name === undefined) return build();
  const folder = join(top, name);
  if (templates.has(name)) {
    fs.cpSync(folder, world.home, { recursive: true, verbatimSymlinks: true });
    world.server.load(templates.get(name));
    for (const each of fs.readdirSync(world.home)) refresh(join(world.home, each), world.env);
  } else {
    await build();
    fs.rmSync(folder, { recursive: true, force: true });
    fs.cpSync(world.home, folder, { recursive: true, verbatimSymlinks: true });
    templates.set(name, world.server.save());
  }
}

/** Undefined for what is not plain data. Tests make large files for themselves, so those count as such too. */
function nameOf(key) {
  let isPlain = true;
  const describe = (value) => {
    if (typeof value === 'function' || value instanceof RegExp || value?.length > 100_000) isPlain = false;
    else if (Buffer.isBuffer(value)) return sha256(value);
    else
      return value instanceof Object
        ? Object.entries(value).map(([name, each]) => [name, describe(each)])
        : value;
  };
  const text = JSON.stringify(describe(key));
  return isPlain ? sha256(text) : undefined;
}

/** A copied file has another inode and other times. This tells git and s3lfs that it is the same. */
function refresh(root, env) {
  const gitDir = join(root, '.git');
  if (!fs.existsSync(join(gitDir, 'index'))) return;
  const state = new State({ gitDir });
  const earlier = new Date(Date.now() - 1000);
  for (const path of state.paths()) {
    const file = join(root, path);
    fs.utimesSync(file, earlier, earlier);
    state.setHash(path, sha256(fs.readFileSync(file)), stampOf(fs.lstatSync(file, { bigint: true })));
  }
  state.save();
  execFileSync('git', ['-c', `core.hooksPath=${devNull}`, 'update-index', '-q', '--refresh'], {
    cwd: root,
    env,
  });
}
