import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { folderOnPath } from '../support/platform.js';
import { singleExecutable } from '../support/precompiled.js';
import { shellQuote } from './shell.js';

/** Where Node and the s3lfs command are, with forward slashes, for git's config. A single executable is both. */
export function ownPlace(): [node: string, cli: string] {
  const slashed = (file: string) => file.split(sep).join('/');
  const cli = singleExecutable() ? process.execPath : fileURLToPath(new URL('s3lfs.cjs', import.meta.url));
  return [slashed(process.execPath), slashed(cli)];
}

/** The folders that PATH has them in, where a package manager's links outlast an upgrade. In a shell's form. */
export function ownFolders(): string {
  const folders = new Set(['s3lfs', 'node'].flatMap((program) => folderOnPath(program) ?? []));
  return [...folders].filter((folder) => !folder.includes(':')).join(':');
}

/**
 * A line of shell that runs s3lfs with `args`, also after it or Node has moved and from a GUI with a short PATH.
 * `hooks/run.sh` looks in the same places. `escape` is for a config key that gives meaning to more than the shell does.
 */
export function launcher(args: string, otherwise: string, escape = (text: string) => text): string {
  const [node = '', cli = '', folders = ''] = [...ownPlace(), ownFolders()].map((text) =>
    escape(shellQuote(text)),
  );
  return [
    `if [ -x ${node} ] && [ -f ${cli} ]; then exec ${node} ${cli} ${args}; fi`,
    ...(ownFolders() === '' ? [] : [`PATH="$PATH":${folders}`]),
    `if command -v s3lfs >/dev/null; then exec s3lfs ${args}; fi`,
    `if [ -f ${cli} ] && command -v node >/dev/null; then exec node ${cli} ${args}; fi`,
    otherwise,
  ].join('; ');
}

export function sayNotFound(command: string): string {
  return `echo "s3lfs: error: s3lfs was not found; install it, and run: ${command}" >&2`;
}
