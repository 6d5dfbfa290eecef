import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';

export function addInit(cli: Cli): void {
  cli
    .command('init <bucket> <prefix>', 'start using s3lfs in this repository; BUCKET may also be a folder', [
      'init my-bucket my-project --region eu-west-1',
      'init assets game --endpoint-url http://localhost:9000 --create-bucket',
      'init /mnt/nas/assets game',
    ])
    .option('--create-bucket', 'create the bucket if it does not exist')
    .action((bucket: string, prefix: string, flags: CommonFlags & { createBucket?: boolean }) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.init({ bucket, prefix, createBucket: flags.createBucket });
        const summary = `Assets will be stored under ${result.prefix}/ in ${result.store}. Next: s3lfs install, then s3lfs track PATH`;
        reporter.finish(result, { summary });
      }),
    );
}
