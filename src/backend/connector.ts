import { hasCode } from '../support/errors.js';
import type { Connection } from './backend.js';
import type { Location } from './location.js';

/** Gives each request a connection with current credentials, and remembers the bucket's region. */
export class Connector {
  private source?: Promise<() => Promise<Connection>>;
  private region?: string;

  constructor(readonly location: Location) {}

  /** Makes a second attempt if the first shows that the region was wrong or the credentials were outdated. */
  async use<T>(attempt: (connection: Connection) => Promise<T>): Promise<T> {
    const source = (this.source ??= this.connect());
    const connection = await this.current();
    try {
      return await attempt(connection);
    } catch (error) {
      if (hasCode(error, 'rejected') && error.response?.region !== undefined) {
        this.region = error.response.region;
      } else if (hasCode(error, 'credentials')) {
        // Credentials in a file carry no expiry, and whatever renews them rewrites the file.
        if (this.source === source) this.source = this.connect();
      } else throw error;
      const better = await this.current();
      if (identityOf(better) === identityOf(connection)) throw error;
      return attempt(better);
    }
  }

  private async current(): Promise<Connection> {
    const connection = await (await (this.source ??= this.connect()))();
    return connection.kind === 's3'
      ? { ...connection, region: this.region ?? connection.region }
      : connection;
  }

  private async connect(): Promise<() => Promise<Connection>> {
    const { location } = this;
    if (location.kind === 'folder') return () => Promise.resolve(location);
    const { connectToS3 } = await import('./s3/connect.js');
    return connectToS3(location);
  }
}

function identityOf(connection: Connection): string {
  return connection.kind === 's3' ? JSON.stringify([connection.region, connection.credentials]) : '';
}
