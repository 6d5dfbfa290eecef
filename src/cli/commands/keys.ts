import { ownPublicKey } from '../../local/identity.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';

export function addKeys(cli: Cli): void {
  const key = cli.group('key', 'say who can read and write an encrypted store');
  key
    .command('show', 'print your public key, which is made on first use', ['key show'])
    .runsAnywhere(async (_, reporter) => {
      const publicKey = await ownPublicKey();
      reporter.finish({ publicKey }, { lines: [publicKey] });
    });

  key
    .command('add <name> <public-key>', 'let a teammate or CI read and write every version', [
      'key add ben age1…',
    ])
    .runs(async (repository, reporter, name: string, publicKey: string) => {
      const result = await repository.addKey({ name, publicKey });
      reporter.finish(result, { summary: `${name} can now read and write every version` });
    });

  key
    .command('remove <name>', 'close to a member all that is stored from now on', ['key remove ben'])
    .runs(async (repository, reporter, name: string) => {
      const result = await repository.removeKey({ name });
      reporter.note(
        'they can still read what was stored before',
        'also take away their access to the bucket and the git host',
      );
      reporter.finish(result, { summary: `What is stored from now on is closed to ${name}` });
    });

  key.command('list', 'list the members', ['key list']).runs(async (repository, reporter) => {
    const result = await repository.listKeys();
    const width = Math.max(...result.members.map(({ name }) => name.length));
    const lines = result.members.map(({ name, publicKey, isYou }) =>
      printable(`${name.padEnd(width)}  ${publicKey}${isYou ? '  (you)' : ''}`),
    );
    reporter.finish(result, { lines });
  });
}
