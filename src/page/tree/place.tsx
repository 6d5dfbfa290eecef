import { useEffect, useRef } from 'preact/hooks';
import { Await } from '../parts.js';
import { amend, hrefOf, route as address, type Route } from '../route.js';
import { orNothing, useAnswer } from '../server.js';
import { Asset } from './asset.js';
import { Folder } from './folder.js';

/** A folder or a file of one revision. */
export function Place({ route, name }: { route: Route & { rev: string }; name: string }) {
  const { rev, find = '', page = '' } = route;
  const answer = useAnswer('tree', { rev, path: route.path ?? '', find, page });
  const found = orNothing(answer);
  const path = found?.path ?? route.path ?? '';
  const names = path === '' ? [] : path.split('/');
  // With no revision in the address, links follow a switch of branch.
  const linked = address.value.rev;
  return (
    <>
      <div class="bar">
        <nav aria-label="Folders">
          <h1 class="crumbs">
            {[name, ...names].map((each, depth) =>
              depth === names.length ? (
                <bdi>{each}</bdi>
              ) : (
                <a href={hrefOf({ rev: depth === 0 ? rev : linked, path: names.slice(0, depth).join('/') })}>
                  <bdi>{each}</bdi>
                </a>
              ),
            )}
          </h1>
        </nav>
        {(!found || 'files' in found) && <Search key={route.path} route={{ ...route, rev: linked }} />}
      </div>
      <Await value={answer}>
        {(known) =>
          'files' in known ? (
            <Folder listing={known} route={{ ...route, rev: linked }} />
          ) : (
            <Asset
              key={rev + path}
              file={'file' in known ? known.file : undefined}
              route={{ ...route, path }}
            />
          )
        }
      </Await>
    </>
  );
}

function Search({ route: { rev, path, find = '' } }: { route: Route }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (input.current && input.current !== document.activeElement) input.current.value = find;
  }, [find]);
  return (
    <input
      ref={input}
      type="search"
      aria-label="Find in this folder"
      placeholder="Find in this folder ( / )"
      onInput={({ currentTarget }) => amend({ rev, path, find: currentTarget.value })}
    />
  );
}
