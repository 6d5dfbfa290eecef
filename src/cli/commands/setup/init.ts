import { type Command, Option } from 'commander';
import type { InitOptions } from '../../../clone/remote/new-store.js';
import type { Cli } from '../../cli.js';

export function addInit(cli: Cli): void {
  const command = cli.command(
    'init <bucket> <prefix>',
    'start using s3lfs in this repository; BUCKET may also be a folder',
    [
      'init my-bucket my-project --region eu-west-1',
      'init assets game --endpoint-url http://localhost:9000 --create-bucket',
      'init /mnt/nas/assets game',
    ],
  );
  withInitOptions(command).runs(
    async (repository, reporter, bucket: string, prefix: string, flags: InitOptions) => {
      const result = await repository.init({ ...flags, bucket, prefix });
      const summary = `Assets will be stored under ${result.prefix}/ in ${result.store}. Next: s3lfs install, then s3lfs track PATH`;
      reporter.finish(result, { summary });
    },
  );
}

export function withInitOptions<C extends Command>(command: C): C {
  const layout = new Option(
    '--layout <layout>',
    'plain is one object a version, which Python s3lfs can read',
  );
  return command
    .option('--create-bucket', 'create the bucket if it does not exist')
    .addOption(layout.choices(['packed', 'plain']));
}
