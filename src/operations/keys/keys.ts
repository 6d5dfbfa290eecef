import { RECOVERY } from '../../clone/remote/new-keyring.js';
import { repairKeyring } from '../../clone/remote/repair-keyring.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { loadIdentities } from '../../local/identity.js';
import type { Header } from '../../manifest/header.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { newSecret, type Keyring, type Member, type Ring } from '../../store/index.js';
import { encryptTo, identitiesIn, publicKeyOf } from '../../support/age.js';
import { hasCode, misuse } from '../../support/errors.js';

export interface KeysResult {
  /** Everyone who can read and write the store now. */
  members: (Member & { isYou: boolean })[];
}

const MAX_NAME_LENGTH = 200;

export function listKeys(context: Context): Promise<KeysResult> {
  return withKeyring(context, (keyring) => keyring.open());
}

export async function addKey(context: Context, given: Member): Promise<KeysResult> {
  refusePrivateKeys(given.name, given.publicKey);
  const [name, publicKey] = [given.name.trim(), given.publicKey.trim().toLowerCase()];
  if (!(await encryptTo([publicKey], '')))
    throw misuse(
      'that is not a public key',
      'give NAME and then the key that `s3lfs key show` prints, which starts with age1',
    );
  if (name === '' || name.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(name))
    throw misuse(`a member's name must be one line, of 1 to ${MAX_NAME_LENGTH} characters`);
  return changeKeyring(context, (ring) => {
    const [namesake, twin] = [findMember(ring, name), findMember(ring, publicKey)];
    if (twin && twin === namesake) return undefined;
    if (twin) throw misuse(`that key is a member already, as ${twin.name}`, '`s3lfs key list` shows all');
    if (namesake)
      throw misuse(
        `${namesake.name} is a member already, with another key`,
        'for a second machine, choose another name; for a lost key, run `s3lfs key remove NAME` first',
      );
    return { ...ring, members: [...ring.members, { name, publicKey }] };
  });
}

/** Starts a new data key, which the member never gets. `name` may also be their public key. */
export function removeKey(context: Context, { name }: { name: string }): Promise<KeysResult> {
  refusePrivateKeys(name);
  let leaver: Member | undefined;
  return changeKeyring(context, (ring) => {
    const found = findMember(ring, leaver?.publicKey ?? name.trim());
    // Someone else has been first to remove them.
    if (!found && leaver) return undefined;
    if (!(leaver = found)) throw misuse(`${name} is not a member`, '`s3lfs key list` shows who is');
    const members = ring.members.filter((member) => member !== found);
    if (members.every((member) => member === findMember(ring, RECOVERY)))
      throw misuse(
        `${leaver.name} is the last member, and cannot be removed`,
        'add another first, with `s3lfs key add`',
      );
    return { ...ring, members, dataKeys: [...ring.dataKeys, newSecret()] };
  });
}

function findMember({ members }: Ring, nameOrKey: string): Member | undefined {
  const folded = (text: string) => text.normalize().toLowerCase();
  return members.find(({ name, publicKey }) => [name, publicKey].map(folded).includes(folded(nameOrKey)));
}

function refusePrivateKeys(...words: string[]): void {
  if (words.flatMap(identitiesIn).length > 0)
    throw misuse(
      'that is a private key, which must stay with its owner',
      'they get the public one with `s3lfs key show`',
    );
}

function changeKeyring(context: Context, edit: (ring: Ring) => Ring | undefined): Promise<KeysResult> {
  return withKeyring(context, async (keyring, session, header) => {
    await session
      .remote(header)
      .store()
      .locks.requireSupport()
      .catch((error: unknown) => {
        if (!hasCode(error, 'rejected')) throw error;
        const message =
          'this store does not enforce conditional writes, so of two changes at once, one can be lost';
        emitWarning(context, message, 'let one person manage the keys, and check with `s3lfs key list`');
      });
    await keyring.change(edit);
    await repairKeyring(session, header);
    // A repair leaves out a member whom only this store had.
    const ring = await keyring.change(edit);
    if (!findMember(ring, RECOVERY))
      emitWarning(
        context,
        'the store has no recovery key',
        `make one with \`age-keygen\`, and add it under the name ${RECOVERY}`,
      );
    return ring;
  });
}

async function withKeyring(
  context: Context,
  work: (keyring: Keyring, session: Session, header: Header) => Promise<Ring>,
): Promise<KeysResult> {
  const { git } = context;
  const header = (await keepsLfsFiles(git)) ? await lfsHeader(git) : (await readManifest(git, [])).header;
  return Session.run(context, header, async (session) => {
    const remote = session.remote(header);
    if (!remote.keyring)
      throw misuse(
        "this repository's store is not encrypted",
        'to encrypt it, run `s3lfs copy BUCKET NEW-PREFIX --encrypt --switch`',
      );
    const { members } = await work(remote.keyring, session, header);
    const own = await Promise.all((await loadIdentities()).map(publicKeyOf));
    return { members: members.map((member) => ({ ...member, isYou: own.includes(member.publicKey) })) };
  });
}
