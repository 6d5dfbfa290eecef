import { expect, test } from 'vitest';
import { createWorld, hasProgram } from '../support/world.js';

/** Each calls the completion function as its shell would, for the words given, and prints what is offered. */
const DRIVERS = {
  bash: 'eval "$(s3lfs completion bash)"; for line; do read -ra COMP_WORDS <<<"$line"; COMP_CWORD=$(($(tr -cd " " <<<"$line" | wc -c))); _s3lfs; echo "${COMPREPLY[*]}"; done',
  zsh: 'compdef() { :; }; compadd() { shift; echo ${(M)@:#$PREFIX*}; }; eval "$(s3lfs completion zsh)"; for line; do words=("${(@s: :)line}"); CURRENT=$#words; PREFIX=$words[-1]; _s3lfs; done',
};

test.for(Object.keys(DRIVERS))(
  '%s completes commands and their options, and leaves the rest to files',
  async (shell, { skip }) => {
    skip(!hasProgram(shell));
    const { folder } = await createWorld();
    const offers = {
      's3lfs cl': 'clone cleanup',
      's3lfs cleanup --k': '--keep-days',
      's3lfs s3 rm': 'rm rmdir rmup',
      's3lfs s3 put x --chu': '--chunksize',
      's3lfs track ': '',
    };
    const { stdout } = await folder('.').succeed(shell, [
      '-c',
      DRIVERS[shell],
      shell,
      ...Object.keys(offers),
    ]);
    expect(stdout.split('\n').slice(0, -1)).toEqual(Object.values(offers));
  },
);
