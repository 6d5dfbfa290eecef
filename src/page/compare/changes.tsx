import { SAVE, type ChangeInfo, type FileInfo } from '../../serve/browse/answers.js';
import { count } from '../../support/units.js';
import { Await, Pager, PathName, sizeText } from '../parts.js';
import { labelOf } from '../picker.js';
import { Thumbnail } from '../pictures/thumbnail.js';
import { hrefOf, type Route } from '../route.js';
import { useAnswer } from '../server.js';
import { Comparison } from './comparison.js';

const KINDS = { added: 'new', changed: 'changed', renamed: 'moved', removed: 'deleted' };

/** How two revisions differ: in all, in a folder, or in one file. */
export function Changes({ route }: { route: Route & { from: string; rev: string } }) {
  const { from, rev, path = '', page = '' } = route;
  const side = (title: string, at: string, file?: FileInfo) => ({
    title,
    file,
    extra: file && !at.startsWith(SAVE) && (
      <a href={hrefOf({ rev: at, path: file.path })}>
        <bdi>{labelOf(at)}</bdi>
      </a>
    ),
  });
  return (
    <>
      <h1 class="bar crumbs">
        {path === '' || from.startsWith(SAVE) ? (
          path === '' && 'Changes'
        ) : (
          <a href={hrefOf({ from, rev })}>Changes</a>
        )}
        <bdi>{path}</bdi>
      </h1>
      <Await value={useAnswer('changes', { from, to: rev, path, page })}>
        {({ total, items, isFile }) =>
          total === 0 ? (
            <p class="empty">
              {path === '' ? (
                'No files differ between these two.'
              ) : (
                <>
                  This is the same in both. <a href={hrefOf({ rev, path })}>Open it</a>
                </>
              )}
            </p>
          ) : isFile ? (
            <Comparison
              sides={[side('Before', from, items[0]?.before), side('After', rev, items[0]?.after)]}
            />
          ) : (
            <>
              <p class="quiet" role="status">
                {count(total, 'file')}
              </p>
              <ChangeList changes={items} from={from} to={rev} />
              <Pager route={route} total={total} />
            </>
          )
        }
      </Await>
    </>
  );
}

export function ChangeList({ changes, from, to }: { changes: ChangeInfo[]; from: string; to: string }) {
  return (
    <ul class="changes">
      {changes.map(({ kind, path, before, after }) => (
        <li key={path}>
          <a href={hrefOf({ from, rev: to, path })}>
            {[before, after].map((file) =>
              file ? <Thumbnail file={file} /> : <span class="thumbnail none" />,
            )}
            <PathName path={path} oldPath={before?.path} />
            <span class="facts last">
              <span class="quiet">
                {[before, after]
                  .map((file) => sizeText(file?.size))
                  .filter(Boolean)
                  .join(' → ')}
              </span>
              <span class={`badge ${KINDS[kind]}`}>{KINDS[kind]}</span>
            </span>
          </a>
        </li>
      ))}
    </ul>
  );
}
