import { cpSync } from 'node:fs';
import { S3LFS } from './lab.js';

const RCLONE =
  `rclone sync --transfers 64 --checkers 64 --s3-upload-concurrency 8 --s3-chunk-size 16M --s3-no-head
  --fast-list --use-server-modtime --checksum`.split(/\s+/);

/** By size alone, or it would fetch again what it has just sent. */
const S5CMD = 's5cmd --log error sync --size-only --concurrency 8 --part-size 16'.split(' ');

/**
 * Each tool stores `source/data` under its own name in the bucket, and fetches it to `copy/<name>/data`.
 * `up` and `down` give the measurements.
 */
export const TOOLS = {
  async s3lfs(lab, bucket) {
    for (const folder of ['source', 'copy/s3lfs']) await lab.run(folder, ['git', 'init']);
    await lab.run('source', [...S3LFS, 'init', bucket, 's3lfs']);
    return {
      up: () => lab.time('source', [...S3LFS, 'track', 'data']),
      down() {
        for (const name of ['.s3_manifest.yaml', '.gitignore'])
          cpSync(lab.path(`source/${name}`), lab.path(`copy/s3lfs/${name}`));
        return lab.time('copy/s3lfs', [...S3LFS, 'checkout', '--all']);
      },
    };
  },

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
