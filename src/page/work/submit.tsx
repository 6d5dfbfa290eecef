import { useEffect } from 'preact/hooks';
import type { Work } from '../../serve/app/answers.js';
import { pathsOf } from '../../support/collections.js';
import { count, withCommas } from '../../support/units.js';
import { ActionButton } from '../parts.js';
import { act, useIsBusy } from '../server.js';
import { Store } from '../store.js';
import { ticked } from './rows.js';

/** It outlasts a reload, and goes once a commit has it. */
const draft = new Store(sessionStorage.getItem('message') ?? '');
let submitted = new Set<string>();

function write(text: string): void {
  sessionStorage.setItem('message', text);
  draft.set(text);
}

export function SubmitForm({ rows, isMerging }: Work) {
  useEffect(() => {
    if (submitted.size === 0 || rows.some(({ path }) => submitted.has(path))) return;
    submitted.clear();
    write('');
  }, [rows]);
  const [ticks, isBusy] = [ticked.use(), useIsBusy()];
  const message = draft.use();
  const chosen = rows.filter(({ path }) => ticks.has(path));
  const deleted = chosen.filter(({ state }) => state === 'deleted').length;
  const lack =
    chosen.length === 0 ? 'Tick the files to send.' : message.trim() === '' ? 'Write a message.' : '';
  const submit = () => act('submit', { paths: [...(submitted = new Set(pathsOf(chosen)))], message });
  if (rows.length === 0 || isMerging) return null;
  return (
    <section class="panel submit" aria-label="Submit">
      <textarea
        aria-label="Message"
        placeholder="What have you changed?"
        rows={2}
        value={message}
        onInput={({ currentTarget }) => {
          submitted.clear();
          write(currentTarget.value);
        }}
        onKeyDown={({ key, ctrlKey, metaKey }) =>
          key === 'Enter' && (ctrlKey || metaKey) && !lack && !isBusy && submit()
        }
      />
      <div class="bar">
        <span class="quiet">
          {lack || (deleted > 0 && `This deletes ${count(deleted, 'file')} for everyone.`)}
        </span>
        <span class="facts last">
          {chosen.length > 1 && (
            <ActionButton onClick={() => act('discard', { paths: pathsOf(chosen) })}>
              {deleted === chosen.length ? 'Put back' : 'Discard'} {withCommas(chosen.length)}
            </ActionButton>
          )}
          <ActionButton isMain isOff={lack !== ''} onClick={submit}>
            Submit {chosen.length > 0 && count(chosen.length, 'file')}
          </ActionButton>
        </span>
      </div>
    </section>
  );
}
