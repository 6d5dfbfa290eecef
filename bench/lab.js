// What every benchmark works in: a temporary folder, a local MinIO, and a way to time whole processes.
import { execFile, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startLink } from './link.js';
import { CREDENTIALS, startMinio } from './minio.js';

export const PROJECT = fileURLToPath(new URL('..', import.meta.url));
export const S3LFS = [process.execPath, join(PROJECT, 'dist/s3lfs.cjs')];

/** `tools` are the programs that `work` needs. */
export async function inLab(tools, work) {
  const missing = ['minio', 'time', ...tools].filter((tool) => spawnSync(tool, ['--version']).error);
  if (missing.length > 0) quit(`install these first: ${missing.join(', ')}; docs/performance.md says how`);
  const lab = new Lab();
  try {
    await work(lab);
  } finally {
    lab.erase('.');
  }
}

class Lab {
  top = mkdtempSync(join(tmpdir(), 's3lfs-bench-'));
  /** Whether the tools reach the server through the link. */
  shaped = false;

  constructor() {
    writeFileSync(
      this.path('.gitconfig'),
      '[user]\nname = Bench\nemail = bench@example.com\n[init]\ndefaultBranch = main\n[gc]\nauto = 0\n',
    );
  }

  path = (path) => join(this.top, path);
  erase = (path) => rmSync(this.path(path), { recursive: true, force: true });

  get endpoint() {
    return (this.shaped ? this.link : this.server)?.endpoint ?? 'http://127.0.0.1:1';
  }

  /** Runs a command with none of the user's variables: NODE_EXTRA_CA_CERTS alone doubles Node's start-up. */
  async run(folder, command, { endpoint = this.endpoint, input = [], ...variables } = {}) {
    const rclone = {
      RCLONE_CONFIG_S3_TYPE: 's3',
      RCLONE_CONFIG_S3_PROVIDER: 'Minio',
      RCLONE_CONFIG_S3_ENV_AUTH: 'true',
      RCLONE_CONFIG_S3_ENDPOINT: endpoint,
    };
    const env = {
      PATH: process.env.PATH,
      HOME: this.top,
      AWS_ENDPOINT_URL: endpoint,
      S3_ENDPOINT_URL: endpoint,
      RESTIC_PASSWORD: 'bench',
      // The first is for the peers. rclone fails on the second.
      SSL_CERT_FILE: this.server?.certificate,
      AWS_CA_BUNDLE: command.includes('rclone') ? undefined : this.server?.certificate,
      ...rclone,
      ...CREDENTIALS,
      ...variables,
    };
    mkdirSync(this.path(folder), { recursive: true });
    const running = promisify(execFile)(command[0], command.slice(1), {
      cwd: this.path(folder),
      env,
      maxBuffer: 2 ** 30,
    });
    Readable.from(input).pipe(running.child.stdin.on('error', () => undefined));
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

  /** Runs `work` with a new server and an empty bucket, which go afterwards with the folders that it used. */
  async withBucket(work, { tls = false } = {}) {
    const [bucket, outer] = ['bench', { server: this.server, link: this.link }];
    const server = (this.server = await startMinio({ tls }));
    this.link = await startLink(server.endpoint);
    const s3 = (...args) => this.run('.', [...S3LFS, 's3', ...args], { endpoint: server.endpoint });
    async function storedBytes(prefix) {
      const { objects } = JSON.parse(await s3('ls', '-r', '--json', `s3://${bucket}/${prefix}/`));
      return objects.reduce((sum, { size }) => sum + size, 0);
    }
    try {
      await s3('mkdir', `s3://${bucket}`);
      return await work({ bucket, storedBytes });
    } finally {
      await server.stop();
      Object.assign(this, outer);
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
