import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where Node and the s3lfs command are, with forward slashes, for git's config. */
export function ownPlace(): [node: string, cli: string] {
  const slashed = (file: string) => file.split(sep).join('/');
  return [slashed(process.execPath), slashed(fileURLToPath(new URL('s3lfs.cjs', import.meta.url)))];
}
