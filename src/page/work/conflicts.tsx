import { useState } from 'preact/hooks';
import type { Actions, Conflict } from '../../serve/app/answers.js';
import { Comparison } from '../compare/comparison.js';
import { ActionButton } from '../parts.js';
import { act } from '../server.js';

/** One file at a time, with both versions in sight. */
export function Conflicts({ conflicts }: { conflicts: Conflict[] }) {
  const [picked, pick] = useState('');
  const shown = conflicts.find(({ path }) => path === picked) ?? conflicts[0];
  return (
    <section class="panel conflicts" aria-labelledby="conflicts">
      <div class="bar">
        <h1 id="conflicts">Conflicts</h1>
        {!shown && (
          <span class="last">
            <ActionButton isMain onClick={() => act('submit', { paths: [], message: '' })}>
              Finish and send
            </ActionButton>
          </span>
        )}
        {conflicts.length > 1 && (
          <select
            class="last"
            aria-label="File in conflict"
            value={shown?.path}
            onChange={({ currentTarget }) => pick(currentTarget.value)}
          >
            {conflicts.map(({ path }, index) => (
              <option value={path}>{`${index + 1} of ${conflicts.length}: ${path}`}</option>
            ))}
          </select>
        )}
      </div>
      {shown ? <Choice key={shown.path} conflict={shown} /> : <p>All are settled.</p>}
    </section>
  );
}

function Choice({ conflict: { path, mine, theirs, canEdit, isRename } }: { conflict: Conflict }) {
  const button = (side: Actions['settle']['side'], text: string) => (
    <ActionButton isMain={side !== 'edited'} onClick={() => act('settle', { paths: [path], side })}>
      {text}
    </ActionButton>
  );
  return (
    <>
      <p>
        You and a teammate have both {isRename ? 'renamed' : 'changed'}{' '}
        <strong>
          <bdi>{path}</bdi>
        </strong>
        . Choose one. The other stays in the file's history.
      </p>
      <Comparison
        sides={[
          {
            title: isRename ? `Yours: ${mine?.path ?? ''}` : 'Yours',
            file: mine,
            extra: button('mine', mine ? 'Keep yours' : 'Keep it deleted'),
          },
          {
            title: isRename ? `Theirs: ${theirs?.path ?? ''}` : 'Theirs',
            file: theirs,
            extra: button('theirs', theirs ? 'Take theirs' : 'Delete it'),
          },
        ]}
      />
      {canEdit && (
        <div class="bar">
          The file on this computer is neither of these. If you have put both together in it:{' '}
          {button('edited', 'Keep the file as it is now')}
        </div>
      )}
    </>
  );
}
