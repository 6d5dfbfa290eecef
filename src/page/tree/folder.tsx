import type { Api, FileInfo, FolderInfo } from '../../serve/browse/answers.js';
import { count } from '../../support/units.js';
import { LockBadge } from '../locks.js';
import { Pager, PathName, sizeText } from '../parts.js';
import { Thumbnail } from '../pictures/thumbnail.js';
import { hrefOf, type Route } from '../route.js';

type Listing = Extract<Api['tree'][1], { files: number }>;

const describe = ({ files, size }: { files: number; size?: number }) =>
  [count(files, 'file'), sizeText(size)].filter(Boolean).join(' · ');

export function Folder({ listing, route }: { listing: Listing; route: Route }) {
  if (listing.total === 0)
    return (
      <p class="empty">{route.find ? 'No file here has that in its path.' : 'This revision has no files.'}</p>
    );
  return (
    <>
      <p class="quiet" role="status">
        {describe(listing)}
      </p>
      <ul class="grid">
        {listing.items.map((item) => (
          <li key={item.path}>
            <Card item={item} folder={listing.path} rev={route.rev} />
          </li>
        ))}
      </ul>
      <Pager route={route} total={listing.total} />
    </>
  );
}

function Card({ item, folder, rev }: { item: FileInfo | FolderInfo; folder: string; rev?: string }) {
  const picture = 'files' in item ? item.cover : item;
  return (
    <a class={'files' in item ? 'card folder' : 'card'} href={hrefOf({ rev, path: item.path })}>
      {picture ? <Thumbnail file={picture} /> : <span class="thumbnail" />}
      <PathName path={item.path.slice(folder ? folder.length + 1 : 0)} />
      <span class="quiet">{'files' in item ? describe(item) : sizeText(item.size)}</span>
      <LockBadge path={item.path} />
    </a>
  );
}
