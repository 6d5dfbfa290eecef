import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const NOBODY = { uid: 65534, gid: 65534 };

/** Starts Gitea on loopback, with one user. Its own Git LFS store is a folder, unless `lfs` has settings for another. */
export async function startGitea(lfs = '') {
  const isRoot = process.getuid() === 0;
  const folder = fs.mkdtempSync(join(tmpdir(), 's3lfs-gitea-'));
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  probe.close();
  const user = isRoot ? 'nobody' : userInfo().username;
  fs.mkdirSync(join(folder, 'custom/conf'), { recursive: true });
  fs.writeFileSync(
    join(folder, 'custom/conf/app.ini'),
    `RUN_USER = ${user}
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = http://127.0.0.1:${port}/
OFFLINE_MODE = true
DISABLE_SSH = true
LFS_START_SERVER = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[actions]
ENABLED = false
[cron.update_checker]
ENABLED = false
[lfs]
${lfs}
`,
  );
  // Gitea refuses to run as root.
  if (isRoot) execFileSync('chown', ['-R', `${NOBODY.uid}:${NOBODY.gid}`, folder]);
  const env = {
    PATH: process.env.PATH,
    USER: user,
    HOME: folder,
    GITEA_WORK_DIR: folder,
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const options = { cwd: folder, env, ...(isRoot && NOBODY) };
  const run = (line) => execFileSync('gitea', line.split(' '), { ...options, stdio: 'pipe' }).toString();
  run('migrate');
  run(
    'admin user create --username ana --password dummy-pass-1 --email ana@example.com --must-change-password=false',
  );
  // A password is hashed slowly, at every request.
  const token = run('admin user generate-access-token --username ana --scopes all --raw')
    .trim()
    .split('\n')
    .at(-1);
  const child = spawn('gitea', ['web'], { ...options, stdio: 'ignore' });
  const api = (path, body) =>
    fetch(`http://127.0.0.1:${port}/api/v1/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { authorization: `token ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  while (child.exitCode === null && !(await api('version').catch(() => undefined))?.ok) await setTimeout(100);
  return {
    /** Gives the URL of a new repository, with the user's credentials. */
    async createRepository(name) {
      await api('user/repos', { name });
      return `http://ana:${token}@127.0.0.1:${port}/ana/${name}.git`;
    },
    objects: () =>
      fs
        .readdirSync(join(folder, 'data/lfs'), { recursive: true })
        .filter((name) => /[0-9a-f]{60}$/.test(name)),
    loseObjects: () => fs.rmSync(join(folder, 'data/lfs'), { recursive: true }),
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'close');
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
