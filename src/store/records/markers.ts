import { idsOf, isList } from '../../support/collections.js';
import { isSha256 } from '../../support/hash.js';
import type { StoreContext } from '../context.js';
import { Records } from './records.js';

/** What a repository leaves under a prefix when it uploads, so that another's cleanup can tell that it is not alone. */
export interface RepositoryMarker {
  /** The repository's first commit, or where the clone has none, the clone's id. */
  id: string;
  /** The name of its folder, for people. */
  name: string;
  /** A few hashes that it uploaded. */
  samples: string[];
  /** The repository's first commit, once it has one. */
  root?: string;
  /** From a shallow clone, which cannot know that: the oldest commit that it has. */
  oldest?: string;
}

export class Markers {
  private readonly records: Records;

  constructor(context: StoreContext) {
    this.records = new Records(context, 'marker');
  }

  put({ id, ...fields }: RepositoryMarker): Promise<void> {
    return this.records.put(id, fields);
  }

  delete(markers: RepositoryMarker[]): Promise<void> {
    return this.records.delete(idsOf(markers));
  }

  async list(): Promise<RepositoryMarker[]> {
    const markers: RepositoryMarker[] = [];
    await this.records.forEach(async ({ key }) => {
      const record = await this.records.read(key);
      if (!record) return;
      const { name, samples, root, oldest } = record.fields;
      markers.push({
        id: record.name,
        name: typeof name === 'string' ? name : record.name,
        samples: isList(samples) ? samples.filter(isSha256) : [],
        root: typeof root === 'string' ? root : undefined,
        oldest: typeof oldest === 'string' ? oldest : undefined,
      });
    });
    return markers;
  }
}
