import { type Api, NOTHING, SAVE, WORK_TREE } from '../serve/browse/answers.js';

export type Revisions = Api['revisions'][1];

/** No revision has a space. */
const OTHER = 'another commit';

const NAMES = new Map([
  [WORK_TREE, 'On this computer'],
  ['HEAD', 'Last commit'],
  [NOTHING, 'Nothing'],
]);

export function labelOf(revision: string): string {
  if (revision.startsWith(SAVE)) return 'A save';
  return NAMES.get(revision) ?? revision.replace(/^([0-9a-f]{8})[0-9a-f]{32,}/, '$1');
}

export function Picker(props: {
  label: string;
  value: string;
  revisions: Revisions;
  onPick: (revision: string) => void;
}) {
  const { label, value, revisions, onPick } = props;
  const { branches, remotes, tags, commits } = revisions;
  const named = { Branches: branches, 'Remote branches': remotes, Tags: tags };
  const isListed = [WORK_TREE, ...branches, ...remotes, ...tags, ...commits.map(({ id }) => id)].includes(
    value,
  );
  const pick = ({ currentTarget: select }: { currentTarget: HTMLSelectElement }) => {
    const picked =
      select.value === OTHER ? prompt('A commit id, or a name such as main~3')?.trim() : select.value;
    if (picked) onPick(picked);
    else select.value = value;
  };
  return (
    <label class="picker">
      <span>{label}</span>
      <select value={value} onChange={pick} aria-label={label}>
        {!isListed && <option value={value}>{labelOf(value)}</option>}
        <option value={WORK_TREE}>{labelOf(WORK_TREE)}</option>
        {Object.entries(named).map(
          ([group, names]) =>
            names.length > 0 && (
              <optgroup label={group}>
                {names.map((name) => (
                  <option value={name}>{name}</option>
                ))}
              </optgroup>
            ),
        )}
        <optgroup label="Latest commits">
          {commits.map(({ id, subject }) => (
            <option value={id}>{`${labelOf(id)} ${subject.slice(0, 60)}`}</option>
          ))}
          <option value={OTHER}>Another commit…</option>
        </optgroup>
      </select>
    </label>
  );
}
