import { cpSync, existsSync, mkdirSync, renameSync } from 'node:fs';
import { S3LFS } from './lab.js';

const RCLONE =
  `rclone sync --transfers 64 --checkers 64 --s3-upload-concurrency 8 --s3-chunk-size 16M --s3-no-head
  --fast-list --use-server-modtime --checksum`.split(/\s+/);

/** By size alone, or it would fetch again what it has just sent. */
const S5CMD = 's5cmd --log error sync --size-only --concurrency 8 --part-size 16'.split(' ');

export const PEERS = ['s5cmd', 'rclone', 'restic'];

const OWN_FILES = ['.git', '.s3_manifest.yaml', '.gitignore', '.s3lfsconfig'];

/**
 * Each tool stores `source/data` under its own name in the bucket, and fetches it to `copy/<name>/data`.
 * `up` and `down` give the measurements.
 */
export const TOOLS = {
  s3lfs: s3lfsWith('s3lfs'),
  'format-3': s3lfsWith('format-3', '--format', '3'),
  encrypted: s3lfsWith('encrypted', '--encrypt'),

  s5cmd: (lab, bucket) => ({
    up: () => lab.time('source', [...S5CMD, 'data/', `s3://${bucket}/s5cmd/`]),
    down: () => lab.time('copy/s5cmd', [...S5CMD, `s3://${bucket}/s5cmd/*`, 'data/']),
  }),

  rclone: (lab, bucket) => ({
    up: () => lab.time('source', [...RCLONE, 'data', `s3:${bucket}/rclone`]),
    down: () => lab.time('copy/rclone', [...RCLONE, `s3:${bucket}/rclone`, 'data']),
  }),

  async restic(lab, bucket) {
    const restic = [
      'restic',
      '--repo',
      `s3:${lab.endpoint}/${bucket}/restic`,
      '--option',
      's3.connections=16',
    ];
    await lab.run('.', [...restic, 'init']);
    return {
      up: () => lab.time('source', [...restic, 'backup', 'data']),
      down: () =>
        lab.time('copy/restic', [
          ...restic,
          '--cache-dir',
          lab.path('copy/restic-cache'),
          'restore',
          'latest',
          '--target',
          '.',
        ]),
    };
  },
};

/** Variants take turns in `source`. The files of those that wait lie in `copy/waiting-<name>`. */
function s3lfsWith(name, ...options) {
  return async (lab, bucket) => {
    const swapIn = () => {
      if (lab.present === name) return;
      for (const [from, to] of [
        ['source', `copy/waiting-${lab.present}`],
        [`copy/waiting-${name}`, 'source'],
      ])
        for (const file of OWN_FILES)
          if (existsSync(lab.path(`${from}/${file}`)))
            renameSync(lab.path(`${from}/${file}`), lab.path(`${to}/${file}`));
      lab.present = name;
    };
    mkdirSync(lab.path(`copy/waiting-${name}`), { recursive: true });
    if (!existsSync(lab.path('source/.git'))) lab.present = name;
    swapIn();
    for (const folder of ['source', `copy/${name}`]) await lab.run(folder, ['git', 'init']);
    await lab.run('source', [...S3LFS, 'init', bucket, name, ...options]);
    return {
      up: () => (swapIn(), lab.time('source', [...S3LFS, 'track', 'data'])),
      down() {
        for (const file of ['.s3_manifest.yaml', '.gitignore'])
          cpSync(lab.path(`source/${file}`), lab.path(`copy/${name}/${file}`));
        return lab.time(`copy/${name}`, [...S3LFS, 'checkout', '--all']);
      },
    };
  };
}
