import type { ComponentChildren } from 'preact';
import type { FileInfo } from '../../serve/browse/answers.js';
import { sizeText } from '../parts.js';

export interface Side {
  title: string;
  file?: FileInfo;
  /** A link or a button, beside the title. */
  extra?: ComponentChildren;
}

export function Sides({
  sides,
  children,
}: {
  sides: Side[];
  children: (file: FileInfo, index: number) => ComponentChildren;
}) {
  return (
    <div class="sides">
      {sides.map(({ title, file, extra }, index) => (
        <section aria-label={title}>
          <div class="bar">
            <h2>{title}</h2>
            {extra}
            <span class="quiet last">{sizeText(file?.size)}</span>
          </div>
          {file ? children(file, index) : <p class="empty">No such file</p>}
        </section>
      ))}
    </div>
  );
}
