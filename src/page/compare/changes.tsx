import type { ChangeInfo } from '../../serve/browse/answers.js';
import { count } from '../../support/units.js';
import { Await, Pager, sizeText, steer, Thumbnail } from '../parts.js';
import { hrefOf, type Route } from '../route.js';
import { useAnswer } from '../server.js';

export function Changes({ route }: { route: Route & { from: string; rev: string } }) {
  const { from, rev, page = '' } = route;
  return (
    <>
      <h1 class="bar">Changes</h1>
      <Await value={useAnswer('changes', { from, to: rev, page })}>
        {({ total, items }) =>
          total === 0 ? (
            <p class="empty">No assets differ between these two.</p>
          ) : (
            <>
              <p class="quiet" role="status">
                {count(total, 'asset')}
              </p>
              <ul class="changes" onKeyDown={steer}>
                {items.map((change) => (
                  <li key={change.path}>
                    <a href={hrefOf({ from, rev, path: change.path })}>
                      {[change.before, change.after].map((file) =>
                        file ? <Thumbnail file={file} /> : <span class="thumbnail none" />,
                      )}
                      <span class={`badge ${change.kind}`}>{change.kind}</span>
                      <Paths change={change} />
                      <span class="quiet last">
                        {[change.before, change.after]
                          .map((file) => sizeText(file?.size))
                          .filter(Boolean)
                          .join(' → ')}
                      </span>
                    </a>
                  </li>
                ))}
              </ul>
              <Pager route={route} total={total} />
            </>
          )
        }
      </Await>
    </>
  );
}

function Paths({ change: { kind, path, before } }: { change: ChangeInfo }) {
  return (
    <span class="name">
      {kind === 'renamed' && (
        <>
          <bdi>{before?.path}</bdi> →{' '}
        </>
      )}
      <bdi>{path}</bdi>
    </span>
  );
}
