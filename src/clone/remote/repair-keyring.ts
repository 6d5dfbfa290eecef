import type { Header } from '../../manifest/header.js';
import { toError } from '../../support/errors.js';
import { emitWarning } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import type { Session } from '../session/session.js';
import { beforePrivateMove } from '../settings/store-moves.js';

/**
 * Gives a store every removal that this clone has seen. Until a move is pushed, the team goes on using the former store,
 * so that gets them too.
 */
export async function repairKeyring(session: Session, header: Header): Promise<void> {
  const { keyring } = session.remote(header);
  if (!keyring) return;
  const repair = async () => {
    const leftOut = await keyring.repair();
    if (!leftOut) return;
    const names = leftOut.map(({ name }) => name).join(', ');
    emitWarning(
      session,
      `the keyring lacked a removal, and has it now${names && `; it leaves out ${names}`}`,
      'check the members with `s3lfs key list`',
    );
  };
  await repair();
  const former = await beforePrivateMove(session.git, header);
  if (former === header || former.keyring !== header.keyring) return;
  await new RemoteStore(session, former).keyring?.follow(keyring).catch((error: unknown) => {
    const message = `could not bring the keyring of the former store up to date: ${toError(error).message}`;
    emitWarning(session, message, 'push the move, or try again with `s3lfs verify --repair`');
  });
  // The former store may have had a removal of its own.
  await repair();
}
