import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync } from 'node:fs';
import { S3lfsError } from '../support/errors.js';
import { createPrivateFile, privateFile, readPrivateFile } from './private-files.js';

const FILE = 'key';

/** A secret that only this user can read, with which their processes know each other. */
export class UserKey {
  private constructor(private readonly secret: Buffer) {}

  static load(): UserKey {
    const hint = 'delete it; s3lfs makes another';
    if (!existsSync(privateFile(FILE))) createPrivateFile(FILE, randomBytes(32));
    const secret = readPrivateFile(FILE, hint);
    if (secret?.length === 32) return new UserKey(secret);
    throw new S3lfsError('bad-config', `${privateFile(FILE)} is damaged`, { hint });
  }

  sign(...words: (string | number)[]): string {
    return createHmac('sha256', this.secret).update(words.join(' ')).digest('hex');
  }

  verifies(signature: unknown, ...words: (string | number)[]): boolean {
    const [given, expected] = [Buffer.from(String(signature)), Buffer.from(this.sign(...words))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  }
}
