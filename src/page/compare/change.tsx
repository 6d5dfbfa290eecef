import type { FileInfo } from '../../serve/browse/answers.js';
import { isPicture } from '../../serve/browse/media.js';
import { Await, sizeText } from '../parts.js';
import { labelOf } from '../picker.js';
import { Preview } from '../previews/preview.js';
import { hrefOf } from '../route.js';
import { useAnswer } from '../server.js';
import { Pictures } from './pictures.js';
import { Strips } from './strips.js';

export function Change({ from, to, path }: { from: string; to: string; path: string }) {
  return (
    <>
      <h1 class="bar crumbs">
        <a href={hrefOf({ from, rev: to })}>Changes</a>
        <bdi>{path}</bdi>
      </h1>
      <Await value={useAnswer('change', { from, to, path })}>
        {(change) => {
          if (change.kind === 'unchanged')
            return <p class="empty">This file does not differ between these two.</p>;
          const { before, after } = change;
          const sides = (
            <div class="sides">
              <Side title="Before" rev={from} file={before} />
              <Side title="After" rev={to} file={after} />
            </div>
          );
          if (!before || !after) return sides;
          if (isPicture(before.path) && isPicture(after.path))
            return (
              <Pictures before={before} after={after}>
                {sides}
              </Pictures>
            );
          return (
            <>
              <Strips before={before} after={after} />
              {sides}
            </>
          );
        }}
      </Await>
    </>
  );
}

function Side({ title, rev, file }: { title: string; rev: string; file?: FileInfo }) {
  return (
    <section aria-label={title}>
      <div class="bar">
        <h2>{title}</h2>
        {file && (
          <a href={hrefOf({ rev, path: file.path })}>
            <bdi>{labelOf(rev)}</bdi>
          </a>
        )}
        <span class="quiet last">{sizeText(file?.size)}</span>
      </div>
      {file ? <Preview file={file} /> : <p class="empty">No such file</p>}
    </section>
  );
}
