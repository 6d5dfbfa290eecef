import { once } from 'node:events';
import * as fs from 'node:fs';
import { request } from 'node:http';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { buildOnce } from '../support/templates.js';
import { createWorld, hasProgram, onWindows } from '../support/world.js';

export const canServe = hasProgram('git-lfs') && !onWindows;
export const ATTRIBUTES =
  '*.bin filter=lfs diff=lfs merge=lfs -text\n*.psd filter=lfs diff=lfs merge=lfs -text lockable\n';

/** A user who has run `lfs install`, and a repository whose Git LFS files, `files`, have been pushed through s3lfs. */
export async function createServed(files = {}, serverOptions = undefined) {
  const world = await createWorld(serverOptions, { fromTemplates: true });
  const home = world.folder('.');
  const [ana, url] = [world.folder('ana'), pathToFileURL(home.path('remote.git')).href];
  const endpoint = ['--endpoint-url', world.server.endpoint];
  await buildOnce(world, ['served', files], async () => {
    await buildOnce(world, 'lfs init', async () => {
      await home.s3lfs('lfs', 'install', ...endpoint);
      await home.git('init', '-q', '--bare', 'remote.git');
      await world.gitRepository('ana');
      await ana.git('remote', 'add', 'origin', url);
      await ana.s3lfs('lfs', 'init', world.bucket.name, 'p', ...endpoint, '--create-bucket');
    });
    await ana.save({ '.gitattributes': ATTRIBUTES, ...files });
    await ana.git('push', '-qu', 'origin', 'main');
  });
  async function clone(name = 'ben', ...options) {
    await home.git(
      'clone',
      '-q',
      '-c',
      `user.name=${name}`,
      '-c',
      `user.email=${name}@example.com`,
      ...options,
      url,
      name,
    );
    return world.folder(name);
  }
  const port = Number(await home.gitText('config', 's3lfs-lfs.port'));
  return { ...world, ana, clone, url, port, user: home };
}

/** The variables of another user of this machine, who has Git LFS and has not set s3lfs up. */
export async function createUser({ folder }, name) {
  const home = folder(name);
  home.write({
    '.gitconfig': `[user]\nname = ${name}\nemail = ${name}@example.com\n[protocol "file"]\nallow = always\n`,
  });
  const user = home.with({ HOME: home.root, XDG_CONFIG_HOME: home.root, GIT_TERMINAL_PROMPT: '0' });
  await user.git('lfs', 'install', '--skip-repo');
  return Object.assign(user, { clone: (path) => home.in(path).with(user.env) });
}

/** The servers that have been started for this port. */
export function serversOn(port) {
  return fs.readdirSync('/proc').flatMap((pid) => {
    try {
      return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(`\0lfs-server\0${port}\0`)
        ? Number(pid)
        : [];
    } catch {
      return [];
    }
  });
}

export async function ask(port, method, path, headers = {}, body = undefined) {
  const [response] = await once(
    request({ host: '127.0.0.1', port, method, path, headers, agent: false }).end(body),
    'response',
  );
  return {
    status: response.statusCode,
    headers: response.headers,
    text: Buffer.concat(await response.toArray()).toString(),
  };
}

/** Asks git for a password, as Git LFS does, and stops that server when the test ends. */
export async function signIn(clone, port) {
  const { stdout } = await clone.spawn('git', ['credential', 'fill'], `url=http://127.0.0.1:${port}/lfs\n`);
  onTestFinished(() => serversOn(port).forEach((pid) => process.kill(pid)));
  return { authorization: `Basic ${btoa(`s3lfs:${/password=(.*)/.exec(stdout)[1]}`)}` };
}
