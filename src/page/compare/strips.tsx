import type { ChangedRanges, FileInfo } from '../../serve/browse/answers.js';
import { formatBytes, withCommas } from '../../support/units.js';
import { Await } from '../parts.js';
import { useAnswer } from '../server.js';

/** Each version as a bar, on one scale, with the ranges that the other lacks. */
export function Strips({ before, after }: { before: FileInfo; after: FileInfo }) {
  return (
    <section class="strips" aria-label="Changed stretches">
      <Await
        value={useAnswer('changedRanges', {
          from: before.at,
          oldPath: before.path,
          to: after.at,
          path: after.path,
        })}
      >
        {(found) => {
          const longest = Math.max(found.before.size, found.after.size, 1);
          return (
            <>
              <Strip title="Before" verb="gone" of={found.before} longest={longest} />
              <Strip title="After" verb="new" of={found.after} longest={longest} />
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
  verb,
  of: { size, changed, changedBytes },
  longest,
}: {
  title: string;
  verb: 'gone' | 'new';
  of: ChangedRanges;
  longest: number;
}) {
  const text = `${title}: ${formatBytes(changedBytes)} of ${formatBytes(size)} is ${verb}`;
  return (
    <>
      <p>{text}</p>
      <div
        class={`strip ${verb}`}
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
