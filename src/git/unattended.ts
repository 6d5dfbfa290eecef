import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ifPossible, interrupted, S3lfsError } from '../support/errors.js';
import { platform } from '../support/platform.js';
import { gitError, type Git } from './git.js';

const SILENCE_MS = 45_000;

/** Makes git, ssh and gpg fail where they would ask for a password, and speak the English that s3lfs reads. */
export const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  SSH_ASKPASS: 'false',
  SSH_ASKPASS_REQUIRE: 'force',
  GPG_TTY: '',
  GIT_EDITOR: 'true',
  LANGUAGE: 'en',
};

interface Unattended {
  signal?: AbortSignal;
  env?: NodeJS.ProcessEnv;
  /** It is stopped if it prints nothing for so long. */
  silenceMs?: number;
}

/** Runs a git command that talks to a remote, with no terminal, in a way that can be stopped. It gives what was printed. */
export async function runUnattended(
  git: Git,
  args: string[],
  { signal, env, silenceMs }: Unattended,
): Promise<string> {
  if (signal?.aborted) throw interrupted();
  const child = spawn('git', args, {
    cwd: git.root,
    env: { ...process.env, ...NO_PROMPTS, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: platform.hasProcessGroups,
    windowsHide: true,
  });
  let reason: S3lfsError | undefined;
  const stop = (error: S3lfsError) => {
    reason = error;
    ifPossible(() => (platform.hasProcessGroups && child.pid ? process.kill(-child.pid) : child.kill()));
    for (const stream of [child.stdout, child.stderr]) stream.destroy();
  };
  const interrupt = () => stop(interrupted());
  const giveUp = () => stop(new S3lfsError('git', `git ${args[0] ?? ''} failed: the remote timed out`));
  const silence = silenceMs === undefined ? undefined : setTimeout(giveUp, silenceMs);
  signal?.addEventListener('abort', interrupt);
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text: Buffer) => ((output += text.toString()), silence?.refresh()));
  try {
    const [code] = (await once(child, 'close')) as unknown[];
    if (code === 0) return output;
  } catch (error) {
    output = String(error);
  } finally {
    clearTimeout(silence);
    signal?.removeEventListener('abort', interrupt);
  }
  throw reason ?? gitError(args, output.replace(/^.*\r/gm, ''));
}

/** It leaves FETCH_HEAD alone, which a `git pull` in a terminal may be about to read. */
export async function fetchUnattended(git: Git, remote: string, options: Unattended): Promise<void> {
  const flags = '--progress --no-write-fetch-head --no-recurse-submodules --no-auto-gc'.split(' ');
  await runUnattended(git, ['fetch', ...flags, '--', remote], { ...options, silenceMs: SILENCE_MS });
}
