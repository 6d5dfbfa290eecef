import type { ChangedRanges, FileInfo } from '../../serve/browse/answers.js';
import { formatBytes, withCommas } from '../../support/units.js';
import { Await } from '../parts.js';
import { ask, rawUrl, useLoad } from '../server.js';

/** Each version as a bar, on one scale, with the ranges that the other lacks. */
export function Strips({
  before,
  after,
  titles,
}: {
  before: FileInfo;
  after: FileInfo;
  titles: [string, string];
}) {
  return (
    <section class="strips" aria-label="Changed stretches">
      <Await
        value={useLoad(rawUrl(before) + rawUrl(after), (signal) =>
          ask(
            'changedRanges',
            { from: before.at, oldPath: before.path, to: after.at, path: after.path },
            signal,
          ),
        )}
      >
        {(found) => {
          const longest = Math.max(found.before.size, found.after.size, 1);
          return (
            <>
              <Strip title={titles[0]} kind="gone" of={found.before} longest={longest} />
              <Strip title={titles[1]} kind="new" of={found.after} longest={longest} />
              <p class="quiet">Changes are found a chunk at a time, so even one byte marks about 80 KiB.</p>
            </>
          );
        }}
      </Await>
    </section>
  );
}

function Strip({
  title,
  kind,
  of: { size, changed, changedBytes },
  longest,
}: {
  title: string;
  kind: 'gone' | 'new';
  of: ChangedRanges;
  longest: number;
}) {
  const text = `${title}: ${formatBytes(changedBytes)} of ${formatBytes(size)} is not in the other`;
  return (
    <>
      <p>{text}</p>
      <div
        class={`strip ${kind}`}
        role="img"
        aria-label={text}
        style={{ width: `${(100 * size) / longest}%` }}
      >
        {changed.map(([start, end]) => (
          <span
            title={`Bytes ${withCommas(start)} to ${withCommas(end - 1)}`}
            style={{ left: `${(100 * start) / size}%`, width: `${(100 * (end - start)) / size}%` }}
          />
        ))}
      </div>
    </>
  );
}
