import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { userFolder } from '../git/user-config.js';
import { ifPossible, S3lfsError } from '../support/errors.js';
import { remove, temporaryBeside } from '../support/files.js';
import { platform, renameFile } from '../support/platform.js';

/** A secret that only this user can read, with which their processes know each other. */
export class UserKey {
  private constructor(private readonly secret: Buffer) {}

  static load(): UserKey {
    const folder = userFolder();
    const file = join(folder, 'key');
    if (!existsSync(file)) {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const temporary = temporaryBeside(file);
      writeFileSync(temporary, randomBytes(32), { mode: 0o600 });
      // Of two processes that race, the first wins. Some file systems have no links.
      ifPossible(() => linkSync(temporary, file));
      if (existsSync(file)) remove(temporary);
      else renameFile(temporary, file);
    }
    const secret = readFileSync(file);
    if (secret.length === 32 && (!platform.hasModes || (statSync(file).mode & 0o077) === 0))
      return new UserKey(secret);
    throw new S3lfsError('bad-config', `${file} is damaged, or others can read it`, {
      hint: 'delete it; s3lfs makes another',
    });
  }

  sign(...words: (string | number)[]): string {
    return createHmac('sha256', this.secret).update(words.join(' ')).digest('hex');
  }

  verifies(signature: unknown, ...words: (string | number)[]): boolean {
    const [given, expected] = [Buffer.from(String(signature)), Buffer.from(this.sign(...words))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  }
}
