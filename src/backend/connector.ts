import { hasCode, S3lfsError } from '../support/errors.js';
import type { Connection, S3Connection } from './backend.js';
import type { Location } from './location.js';

/** Stores allow 5 to 15 minutes. */
const MAX_CLOCK_ERROR_MS = 60_000;
/** One, and one more for each of region, clock and credentials. */
const MAX_ATTEMPTS = 4;

/** Gives each request a connection with current credentials, and remembers the bucket's region and the store's time. */
export class Connector {
  private source?: Promise<() => Promise<Connection>>;
  private readonly learnt: Partial<Pick<S3Connection, 'region' | 'clockOffsetMs'>> = {};

  constructor(readonly location: Location) {}

  /** Makes another attempt if a refusal shows that the region or the clock was wrong, or the credentials outdated. */
  async use<T>(attempt: (connection: Connection) => Promise<T>): Promise<T> {
    const source = (this.source ??= this.connect());
    let connection = await this.current();
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt(connection);
      } catch (error) {
        if (!isRefusal(error) || attempts === MAX_ATTEMPTS) throw error;
        this.learnFrom(error);
        // Credentials in a file carry no expiry, and whatever renews them rewrites the file.
        if (error.code === 'credentials' && this.source === source) this.source = this.connect();
        const better = await this.current();
        if (identityOf(better) === identityOf(connection)) throw error;
        connection = better;
      }
    }
  }

  private learnFrom({ code, response }: S3lfsError): void {
    const { region, clockOffsetMs } = response ?? {};
    if (code === 'rejected' && region !== undefined) this.learnt.region = region;
    const known = this.learnt.clockOffsetMs ?? 0;
    if (Math.abs((clockOffsetMs ?? known) - known) > MAX_CLOCK_ERROR_MS)
      this.learnt.clockOffsetMs = clockOffsetMs;
  }

  private async current(): Promise<Connection> {
    const connection = await (await (this.source ??= this.connect()))();
    return connection.kind === 's3' ? { ...connection, ...this.learnt } : connection;
  }

  private async connect(): Promise<() => Promise<Connection>> {
    const { location } = this;
    if (location.kind === 'folder') return () => Promise.resolve(location);
    const { connectToS3 } = await import('./s3/connect.js');
    return connectToS3(location);
  }
}

/** Stores have many names for a wrong clock, and the answer to a HEAD has none. */
function isRefusal(error: unknown): error is S3lfsError {
  return hasCode(error, 'rejected', 'credentials', 'denied');
}

function identityOf(connection: Connection): string {
  if (connection.kind !== 's3') return '';
  return JSON.stringify([connection.region, connection.clockOffsetMs, connection.credentials]);
}
