// What every benchmark works in: a temporary folder, a local Ceph, and a way to time whole processes.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startLink } from './link.js';

export const PROJECT = fileURLToPath(new URL('..', import.meta.url));
export const S3LFS = [process.execPath, join(PROJECT, 'dist/s3lfs.cjs')];

/** `tools` are the programs that `work` needs. */
export async function inLab(tools, work) {
  const missing = tools.filter((tool) => spawnSync(tool, ['--version']).error);
  if (missing.length > 0) quit(`install these first: ${missing.join(', ')}`);
  const ceph = (command) => execFileSync(join(PROJECT, 'scripts/ceph-s3'), [command], { encoding: 'utf8' });
  const exported = Object.fromEntries(
    Array.from(ceph('env').matchAll(/(\w+)=(\S+)/g), (match) => match.slice(1)),
  );
  const direct = exported.S3LFS_TEST_ENDPOINT;
  const wasRunning = await fetch(direct).then(Boolean, () => false);
  ceph('start');
  const lab = new Lab(direct, await startLink(direct), exported);
  try {
    await work(lab);
  } finally {
    lab.erase('.');
    if (!wasRunning) ceph('stop');
  }
}

class Lab {
  top = mkdtempSync(join(tmpdir(), 's3lfs-bench-'));
  /** Whether the tools reach Ceph through the link. */
  shaped = false;

  constructor(direct, link, credentials) {
    Object.assign(this, { direct, link, credentials });
    writeFileSync(
      this.path('.gitconfig'),
      '[user]\nname = Bench\nemail = bench@example.com\n[init]\ndefaultBranch = main\n',
    );
  }

  path = (path) => join(this.top, path);
  erase = (path) => rmSync(this.path(path), { recursive: true, force: true });

  get endpoint() {
    return this.shaped ? this.link.endpoint : this.direct;
  }

  /** Runs a command with none of the user's variables: NODE_EXTRA_CA_CERTS alone doubles Node's start-up. */
  async run(folder, command, { endpoint = this.endpoint, input, ...variables } = {}) {
    const rclone = {
      RCLONE_CONFIG_S3_TYPE: 's3',
      RCLONE_CONFIG_S3_PROVIDER: 'Ceph',
      RCLONE_CONFIG_S3_ENV_AUTH: 'true',
      RCLONE_CONFIG_S3_ENDPOINT: endpoint,
    };
    const env = {
      PATH: process.env.PATH,
      HOME: this.top,
      AWS_ENDPOINT_URL: endpoint,
      RESTIC_PASSWORD: 'bench',
      ...rclone,
      ...this.credentials,
      ...variables,
    };
    mkdirSync(this.path(folder), { recursive: true });
    const running = promisify(execFile)(command[0], command.slice(1), {
      cwd: this.path(folder),
      env,
      maxBuffer: 2 ** 30,
    });
    running.child.stdin.on('error', () => undefined).end(input);
    return (await running).stdout;
  }

  /** Times a whole process, after flushing what earlier ones wrote. */
  async time(folder, command) {
    await this.run('.', ['sync']);
    const before = { ...this.link.counts };
    const start = performance.now();
    await this.run(folder, ['time', '-o', this.path('time.txt'), '-f', '%U %S %M', ...command]);
    const seconds = (performance.now() - start) / 1000;
    const [user, system, kibibytes] = readFileSync(this.path('time.txt'), 'utf8').split(' ').map(Number);
    const { requests, bytes } = this.link.counts;
    return {
      seconds,
      cpu: user + system,
      memory: 1024 * kibibytes,
      requests: requests - before.requests,
      moved: bytes - before.bytes,
    };
  }

  /** Runs `work` with an empty bucket, which is deleted afterwards with the folders that it used. */
  async withBucket(work) {
    const bucket = `bench-${Date.now()}`;
    const s3 = (...args) => this.run('.', [...S3LFS, 's3', ...args], { endpoint: this.direct });
    const list = async (prefix = '') =>
      JSON.parse(await s3('ls', '-r', '--json', `s3://${bucket}/${prefix}`)).objects;
    await s3('mkdir', `s3://${bucket}`);
    try {
      return await work({
        bucket,
        storedBytes: async (prefix) => (await list(`${prefix}/`)).reduce((sum, { size }) => sum + size, 0),
      });
    } finally {
      writeFileSync(
        this.path('keys.txt'),
        (await list()).map(({ key }) => `s3://${bucket}/${key}\n`).join(''),
      );
      await s3('rm', '--force', '--file', 'keys.txt');
      await s3('rmdir', `s3://${bucket}`);
      for (const folder of ['source', 'copy', '.cache']) this.erase(folder);
    }
  }
}

export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

export function mebibytes(bytes) {
  return `${(bytes / 2 ** 20).toLocaleString('en', { maximumFractionDigits: bytes < 10 * 2 ** 20 ? 1 : 0 })} MiB`;
}

export function printTable(headings, rows, textColumns = 1) {
  const rule = headings.map((_, index) => (index < textColumns ? '---' : '--:'));
  console.log(`${[headings, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`);
}

/** The names that were asked for, or else `usual`. */
export function choose(asked, known, usual = known) {
  const unknown = asked.find((name) => !known.includes(name));
  if (unknown) quit(`there is no ${unknown}; choose from ${known.join(', ')}`);
  return asked.length > 0 ? asked : usual;
}

function quit(message) {
  console.error(`error: ${message}`);
  process.exit(2);
}
