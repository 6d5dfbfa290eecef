import type { Api, FileInfo } from '../../serve/browse/answers.js';
import { count } from '../../support/units.js';
import { LockBadge, type Locks, Pager, sizeText, steer, Thumbnail } from '../parts.js';
import { hrefOf, type Route } from '../route.js';

type Listing = Exclude<Api['tree'][1], { file: FileInfo }>;

export function Folder({ listing, route, locks }: { listing: Listing; route: Route; locks: Locks }) {
  const { rev, path: folder, find } = route;
  const describe = ({ files, size }: { files: number; size?: number }) =>
    [count(files, 'file'), sizeText(size)].filter(Boolean).join(' · ');
  if (listing.total === 0)
    return (
      <p class="empty">{find ? 'No asset here has that in its path.' : 'This revision has no assets.'}</p>
    );
  return (
    <>
      <p class="quiet" role="status">
        {describe(listing)}
      </p>
      <ul class="grid" onKeyDown={steer}>
        {listing.items.map((item) => {
          const name = item.path.slice(folder ? folder.length + 1 : 0);
          return (
            <li key={item.path}>
              <a
                class={'files' in item ? 'card folder' : 'card'}
                href={hrefOf({ rev, path: item.path })}
                title={name}
              >
                {!('files' in item) ? (
                  <Thumbnail file={item} />
                ) : item.cover ? (
                  <Thumbnail file={item.cover} />
                ) : (
                  <span class="thumbnail" />
                )}
                <bdi class="name">{name}</bdi>
                <span class="quiet">{'files' in item ? describe(item) : sizeText(item.size)}</span>
                <LockBadge lock={locks.get(item.path.normalize())} />
              </a>
            </li>
          );
        })}
      </ul>
      <Pager route={route} total={listing.total} />
    </>
  );
}
