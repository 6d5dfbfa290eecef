import type { Cli } from '../cli.js';
import { addLs, addMkdirAndRmdir } from './buckets.js';
import { addGet, addPut } from './put-and-get.js';
import { addRm } from './rm.js';
import { addLsup, addRmup } from './uploads.js';

export function addS3(cli: Cli): void {
  const group = cli.group('s3', 'work with buckets and objects directly, inside a repository or not');
  for (const add of [addLs, addPut, addGet, addRm, addMkdirAndRmdir, addLsup, addRmup]) add(group);
}
