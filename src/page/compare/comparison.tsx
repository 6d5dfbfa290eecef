import type { ComponentChildren } from 'preact';
import type { FileInfo } from '../../serve/browse/answers.js';
import { isModel, isPicture } from '../../serve/browse/media.js';
import { MiB } from '../../support/units.js';
import { Preview } from '../previews/preview.js';
import { Pictures } from './pictures.js';
import { type Side, Sides } from './sides.js';
import { Strips } from './strips.js';

/** Two versions of a file, in the way that suits its kind. */
export function Comparison({ sides }: { sides: [Side, Side] }): ComponentChildren {
  const [{ file: before }, { file: after }] = sides;
  const plain = <Sides sides={sides}>{(file: FileInfo) => <Preview file={file} />}</Sides>;
  if (!before || !after || isModel(after.path)) return plain;
  if (isPicture(before.path) && isPicture(after.path))
    return <Pictures sides={sides} files={[before, after]} />;
  return (
    <>
      {Math.max(before.size ?? Infinity, after.size ?? Infinity) > MiB && (
        <Strips before={before} after={after} titles={[sides[0].title, sides[1].title]} />
      )}
      {plain}
    </>
  );
}
