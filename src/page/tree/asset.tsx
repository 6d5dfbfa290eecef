import type { FileInfo } from '../../serve/browse/answers.js';
import { formatBytes } from '../../support/units.js';
import { Await, type Lock, LockBadge, nameOf, sizeText } from '../parts.js';
import { labelOf } from '../picker.js';
import { Preview } from '../previews/preview.js';
import { hrefOf } from '../route.js';
import { orNothing, rawUrl, useAnswer } from '../server.js';

export function Asset({ file, rev, lock }: { file: FileInfo; rev: string; lock?: Lock }) {
  return (
    <div class="asset">
      <section aria-label="Content">
        <div class="bar">
          <span>{sizeText(file.size)}</span>
          <code class="quiet" title={`SHA-256 ${file.sha256}`}>
            {file.sha256.slice(0, 12)}
          </code>
          <LockBadge lock={lock} />
          <a class="button last" href={rawUrl(file)} download={nameOf(file.path)}>
            Download
          </a>
        </div>
        <Preview file={file} />
      </section>
      <History file={file} rev={rev} />
    </div>
  );
}

function History({ file: shown, rev }: { file: FileInfo; rev: string }) {
  const asked = { rev, path: shown.path };
  const costs = useAnswer('added', asked);
  return (
    <section aria-labelledby="history">
      <h2 id="history" class="bar">
        History
      </h2>
      <Await value={useAnswer('history', asked)}>
        {(versions) => {
          // Content that comes back, as after a rename or a revert, adds nothing.
          const firsts = new Map(versions.map(({ file }, index) => [file?.sha256, index]));
          return versions.length === 0 ? (
            <p class="empty">No commit has this file yet.</p>
          ) : (
            <ol class="history">
              {versions.map(({ commit, path, file }, index) => {
                const added =
                  file && (firsts.get(file.sha256) === index ? orNothing(costs)?.[file.sha256] : 0);
                const before = versions[index + 1];
                return (
                  <li key={commit.id}>
                    {file ? (
                      <a href={hrefOf({ rev: commit.id, path })}>
                        <bdi>{commit.subject || labelOf(commit.id)}</bdi>
                      </a>
                    ) : (
                      <bdi>{commit.subject}</bdi>
                    )}
                    <span class="quiet">
                      <bdi>{commit.author}</bdi> · {commit.date.slice(0, 10)} ·{' '}
                      <code>{labelOf(commit.id)}</code>
                      {path !== shown.path && (
                        <>
                          {' '}
                          · as <bdi>{path}</bdi>
                        </>
                      )}
                    </span>
                    <span class="facts">
                      {file ? sizeText(file.size) : <span class="badge removed">removed</span>}
                      {added !== undefined ? (
                        <span class="badge added">added {formatBytes(added)}</span>
                      ) : (
                        file && orNothing(costs) && <span class="badge">not in the bucket</span>
                      )}
                      {file && before?.file && (
                        <a class="last" href={hrefOf({ from: before.commit.id, rev: commit.id, path })}>
                          Compare
                        </a>
                      )}
                    </span>
                  </li>
                );
              })}
            </ol>
          );
        }}
      </Await>
      {costs instanceof Error && (
        <p class="problem" role="alert">
          What each version added is not known: {costs.message}
        </p>
      )}
    </section>
  );
}
