import { type BigIntStats, closeSync, openSync } from 'node:fs';
import { writeAt } from '../support/files.js';
import { MiB } from '../support/units.js';
import type { Git } from './git.js';

const HEADER_LENGTH = 12;
const REGULAR_FILE = 0o100644;
const BILLION = 1_000_000_000n;
/** Git takes a size of 0 with any other blob for a mark that the file has changed. */
const EMPTY_BLOB = {
  sha1: 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391',
  sha256: '473a0f4c3be8a93681a267e3b1e9a7dcda1185436fe141f7749120a303721813',
};

/**
 * Writes a git index, in version 2, that has only the stat data of files. `git update-index` would read each of them. It
 * has no checksum, as with `index.skipHash`.
 */
export class IndexWriter {
  private readonly descriptor: number;
  private readonly blob: Buffer;
  private readonly buffer = Buffer.alloc(MiB);
  private filled = 0;
  private written = HEADER_LENGTH;
  count = 0;

  constructor(git: Git, file: string) {
    this.blob = Buffer.from(
      EMPTY_BLOB[git.value('extensions.objectformat') === 'sha256' ? 'sha256' : 'sha1'],
      'hex',
    );
    this.descriptor = openSync(file, 'wx');
  }

  /** Paths must come in git's order. */
  add(path: string, { ctimeNs, mtimeNs, dev, ino, uid, gid, size }: BigIntStats): void {
    const { buffer, blob } = this;
    const length = Buffer.byteLength(path);
    const whole = (42 + blob.length + length + 8) & ~7;
    if (this.filled + whole > buffer.length) this.flush();
    const times = [ctimeNs / BILLION, ctimeNs % BILLION, mtimeNs / BILLION, mtimeNs % BILLION];
    let at = this.filled;
    for (const field of [...times, dev, ino, BigInt(REGULAR_FILE), uid, gid, size])
      at = buffer.writeUInt32BE(Number(BigInt.asUintN(32, field)), at);
    at = buffer.writeUInt16BE(Math.min(length, 0xfff), at + blob.copy(buffer, at));
    buffer.write(path, at);
    this.filled += whole;
    this.count++;
  }

  finish(): void {
    this.flush();
    writeAt(this.descriptor, Buffer.alloc(this.blob.length), this.written);
    const header = Buffer.from('DIRC\0\0\0\x02\0\0\0\0', 'latin1');
    header.writeUInt32BE(this.count, 8);
    writeAt(this.descriptor, header, 0);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private flush(): void {
    writeAt(this.descriptor, this.buffer.subarray(0, this.filled), this.written);
    this.written += this.filled;
    this.filled = 0;
    this.buffer.fill(0);
  }
}
