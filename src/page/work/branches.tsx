import { labelOf, type Revisions } from '../picker.js';
import { ActionButton } from '../parts.js';
import { useState } from 'preact/hooks';
import { act } from '../server.js';

/** Arrow keys step through a list's options, so it takes a button to switch. */
export function BranchPicker({ revisions: { head, branches, remotes } }: { revisions: Revisions }) {
  const [picked, pick] = useState<{ from: string; to: string }>();
  const shortOf = (remote: string) => remote.slice(remote.indexOf('/') + 1);
  const others = remotes.filter((remote) => !branches.includes(shortOf(remote)));
  const branch = picked?.from === head ? picked.to : head;
  return (
    <>
      <label class="picker">
        <span>Branch</span>
        <select
          value={branch}
          aria-label="Branch"
          onChange={({ currentTarget }) => pick({ from: head, to: currentTarget.value })}
        >
          {!branches.includes(head) && <option value={head}>None ({labelOf(head)})</option>}
          {branches.map((name) => (
            <option value={name}>{name}</option>
          ))}
          {others.length > 0 && (
            <optgroup label="Your team's">
              {others.map((name) => (
                <option value={name}>{shortOf(name)}</option>
              ))}
            </optgroup>
          )}
        </select>
      </label>
      {branch !== head && (
        <ActionButton
          isMain
          onClick={() => {
            act('switchBranch', { branch });
            pick(undefined);
          }}
        >
          Switch
        </ActionButton>
      )}
    </>
  );
}
