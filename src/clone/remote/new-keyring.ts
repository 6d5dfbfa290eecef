import { loadIdentities, ownPublicKey } from '../../local/identity.js';
import { hasKeyring, hasUnencrypted, Keyring, pinOf, rootFor } from '../../store/index.js';
import { newIdentity, publicKeyOf } from '../../support/age.js';
import { ignoring, misuse } from '../../support/errors.js';
import { readIfExists, writeAtomically } from '../../support/files.js';
import { emitNote } from '../session/events.js';
import { memberName } from '../session/key-holder.js';
import { RemoteStore } from '../session/remote-store.js';

export interface EncryptOptions {
  /** Encrypt all that is stored, with the team's own keys. It implies format 3. */
  encrypt?: boolean;
  /** Needed for a new keyring. It is given, once, a private key that opens the store, and that s3lfs keeps nowhere. */
  onRecoveryKey?: (key: string) => void | Promise<void>;
}

/** The member whose private key is the recovery key. */
export const RECOVERY = 'recovery';

/** Makes a keyring for this user in a store that has nothing yet, and gives its pin. After a kill, it finds its own. */
export async function newKeyring(remote: RemoteStore, { onRecoveryKey }: EncryptOptions): Promise<string> {
  const { bucket, workTree, header } = remote;
  if (await hasKeyring(bucket)) {
    // Anyone can plant a keyring that opens. These pins show that one is the user's own.
    const made = readIfExists(remote.file('pin'))?.toString() ?? [];
    for (const keyring of [
      made,
      (await loadIdentities()).map((key) => pinOf({ root: rootFor(key) })),
    ].flat()) {
      if (
        !(await remote
          .with({ ...header, keyring })
          .keyring?.open()
          .catch(ignoring('no-key', 'bad-keyring')))
      )
        continue;
      emitNote(workTree, 'the keyring is there already, and the recovery key that was shown for it holds');
      return keyring;
    }
    throw misuse(
      'this prefix has an encrypted store already, which this clone did not make',
      'to join it, clone its repository; for a backup, set S3LFS_IDENTITY to its recovery key; for a new one, choose another prefix',
    );
  }
  if (await hasUnencrypted(bucket))
    throw misuse(
      'this prefix has content that is not encrypted',
      'choose a new prefix; in the repository that uses this one, run `s3lfs copy BUCKET NEW-PREFIX --encrypt --switch`',
    );
  if (!onRecoveryKey) throw misuse('nobody would learn the recovery key', 'give `onRecoveryKey`');
  const [publicKey, recovery] = [await ownPublicKey(), await newIdentity()];
  const members = [
    { name: memberName(workTree.git), publicKey },
    { name: RECOVERY, publicKey: (await publicKeyOf(recovery)) ?? '' },
  ];
  // This comes first, so that no kill leaves a keyring whose recovery key nobody has seen.
  await onRecoveryKey(recovery);
  const root = rootFor(recovery);
  writeAtomically(remote.file('pin'), pinOf({ root }));
  await Keyring.create(bucket, root, members);
  return pinOf({ root });
}
