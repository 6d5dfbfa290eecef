import { identitiesIn, newIdentity, publicKeyOf } from '../support/age.js';
import { S3lfsError } from '../support/errors.js';
import { decodeText } from '../support/text.js';
import { createPrivateFile, privateFile, readPrivateFile } from './private-files.js';

const VARIABLE = 'S3LFS_IDENTITY';
const FILE = 'identity';

/** This user's private keys for encrypted stores: those in the environment, and then those in their config folder. */
export async function loadIdentities(): Promise<string[]> {
  const given = process.env[VARIABLE]?.trim() ? process.env[VARIABLE] : undefined;
  const saved = readPrivateFile(
    FILE,
    `run \`chmod 600\` on it; if anyone may have read it, have its key removed`,
  );
  return [
    ...(await checked(
      given,
      VARIABLE,
      'set it to the private key itself, which starts with AGE-SECRET-KEY-',
    )),
    ...(await checked(
      saved && decodeText(saved),
      privateFile(FILE),
      'restore it from a backup, or move it away to start with a new key',
    )),
  ];
}

/** That of the first private key, which is made if there is none. */
export async function ownPublicKey(): Promise<string> {
  if ((await loadIdentities()).length === 0) createPrivateFile(FILE, `${await newIdentity()}\n`);
  const [first = ''] = await loadIdentities();
  return (await publicKeyOf(first)) ?? '';
}

/** No error quotes `text`. */
async function checked(text: string | undefined, where: string, hint: string): Promise<string[]> {
  const identities = identitiesIn(text ?? '');
  const keys = await Promise.all(identities.map(publicKeyOf));
  if (text === undefined || (keys.length > 0 && !keys.includes(undefined))) return identities;
  throw new S3lfsError('bad-config', `${where} holds no valid private key of age's`, { hint });
}
