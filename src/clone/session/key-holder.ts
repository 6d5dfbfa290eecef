import type { Git } from '../../git/git.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { loadIdentities, ownPublicKey } from '../../local/identity.js';
import type { KeyHolder } from '../../store/index.js';
import { S3lfsError } from '../../support/errors.js';

/** What a keyring would call this user. */
export function memberName(git: Git): string {
  return git.value('user.name') || git.value('user.email') || 'owner';
}

/** This user, with their private keys. */
export function keyHolder(git: Git): KeyHolder {
  return {
    identities: loadIdentities,
    async noKey() {
      const publicKey = await ownPublicKey().catch(() => undefined);
      const name = git.value('user.name') ? quoteIfNeeded(memberName(git)) : 'NAME';
      const hint =
        publicKey === undefined
          ? "set S3LFS_IDENTITY to a member's private key"
          : `ask a member to run \`s3lfs key add ${name} ${publicKey}\`, with your public key, and then try again`;
      return new S3lfsError('no-key', 'the store is encrypted, and you have no key to it', { hint });
    },
  };
}
