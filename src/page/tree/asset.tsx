import { useEffect, useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { LockBadge, LockButton } from '../locks.js';
import { Await, nameOf, sizeText } from '../parts.js';
import { Preview } from '../previews/preview.js';
import { hrefOf, type Route } from '../route.js';
import { ask, CAN_ACT, orNothing, rawUrl, useAnswer } from '../server.js';
import { History } from './history.js';

const DOWNLOAD_CHECK_MS = 1000;

/** One file, with its history. Without `file`, the revision no longer has it. */
export function Asset({ file, route }: { file?: FileInfo; route: Route & { rev: string; path: string } }) {
  const { rev, path, version, as = path } = route;
  const [versions, saves] = [
    useAnswer('history', { rev, path }),
    orNothing(useAnswer('saves', { path })) ?? [],
  ];
  const picked = [...saves, ...(orNothing(versions) ?? [])].find(
    (each) => each.file?.at === version && each.file?.path === as,
  );
  const shown = version === undefined ? file : picked?.file;
  return (
    <div class="asset">
      <section aria-label="Content">
        <div class="bar">
          <span>{sizeText(shown?.size)}</span>
          {version !== undefined && (
            <>
              <span class="badge moved">From the history</span>
              {file && <a href={hrefOf({ rev, path })}>Show the present one</a>}
            </>
          )}
          <LockBadge path={path} />
          <span class="facts last">
            {CAN_ACT && file && <LockButton path={path} />}
            {shown && <Download key={rawUrl(shown)} file={shown} />}
          </span>
        </div>
        {shown ? (
          <Preview file={shown} />
        ) : (
          <p class="empty">This file is not here now. Pick a version from its history.</p>
        )}
      </section>
      <section aria-labelledby="history">
        <h2 id="history" class="bar">
          History
        </h2>
        <Await value={versions}>
          {(found) => <History versions={found} saves={saves} route={route} present={file} />}
        </Await>
      </section>
    </div>
  );
}

/** A browser does not tell the page how a download goes, so the server is asked. */
function Download({ file }: { file: FileInfo }) {
  const [clicks, setClicks] = useState(0);
  const [failure, setFailure] = useState<string>();
  useEffect(() => {
    const check = () =>
      ask('failure', { path: file.path }).then(
        ({ message }) => setFailure(message),
        () => undefined,
      );
    const timer = clicks > 0 ? setInterval(() => void check(), DOWNLOAD_CHECK_MS) : undefined;
    return () => clearInterval(timer);
  }, [clicks]);
  return (
    <>
      {failure !== undefined && (
        <span class="problem" role="alert">
          The download has failed: {failure.replace(/^s3lfs: /, '')}
        </span>
      )}
      <a
        class="button"
        href={rawUrl(file)}
        download={nameOf(file.path)}
        onClick={() => setClicks(clicks + 1)}
      >
        Download
      </a>
    </>
  );
}
