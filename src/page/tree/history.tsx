import { WORK_TREE, type FileInfo, type SaveInfo, type VersionInfo } from '../../serve/browse/answers.js';
import { formatBytes } from '../../support/units.js';
import { ActionButton, sizeText, timeText } from '../parts.js';
import { labelOf } from '../picker.js';
import { hrefOf, type Route } from '../route.js';
import { act, ask, CAN_ACT, orNothing, useLoad } from '../server.js';

interface Props {
  versions: VersionInfo[];
  saves: SaveInfo[];
  route: Route & { rev: string; path: string };
  present?: FileInfo;
}

/** A file's saves and commits. Picking one leaves the list as it is. */
export function History({ versions, saves, route, present }: Props) {
  const { rev, path, version } = route;
  const key = versions.map(({ commit }) => commit.id).join();
  const costs = useLoad(key, (signal) => ask('added', { rev, path }, signal));
  // Content that comes back, as after a rename or a revert, adds nothing.
  const firsts = new Map(
    versions
      .toSorted((a, b) => Date.parse(b.commit.date) - Date.parse(a.commit.date))
      .map((each) => [each.file?.id, each]),
  );
  const linkTo = ({ at, path: name }: FileInfo) =>
    hrefOf({ rev, path, version: at, as: name === path ? '' : name });
  if (versions.length + saves.length === 0) return <p class="empty">No commit has this file yet.</p>;
  return (
    <>
      <ol class="history">
        {saves.map(({ file, time }) => (
          <li key={file.id + time} aria-current={file.at === version}>
            <a href={linkTo(file)}>Saved on this computer</a>
            <span class="quiet">
              {new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' })}
            </span>
            <span class="facts">
              {sizeText(file.size)}
              <a class="last" href={hrefOf({ from: file.at, rev: WORK_TREE, path })}>
                Compare
              </a>
              <BringBack path={path} file={file} />
            </span>
          </li>
        ))}
        {versions.map((each) => {
          const { commit, file, isCutOff } = each;
          const added = file && (firsts.get(file.id) === each ? orNothing(costs)?.[file.id] : 0);
          const subject = (
            <bdi>{isCutOff ? 'The oldest version in this clone' : commit.subject || labelOf(commit.id)}</bdi>
          );
          return (
            <li key={commit.id + each.path} aria-current={commit.id === version}>
              {file ? <a href={linkTo(file)}>{subject}</a> : subject}
              <span class="quiet">
                {isCutOff ? (
                  'Who made it, and when, is not known: the clone is shallow'
                ) : (
                  <>
                    <bdi>{commit.author}</bdi> · {timeText(commit.date)} · <code>{labelOf(commit.id)}</code>
                  </>
                )}
                {each.path !== path && (
                  <>
                    {' '}
                    · as <bdi>{each.path}</bdi>
                  </>
                )}
              </span>
              <span class="facts">
                {file ? sizeText(file.size) : <span class="badge deleted">deleted</span>}
                {file && each.isCurrent && <span class="badge changed">current</span>}
                {file && each.isLarge && orNothing(costs) && (
                  <span class={added === undefined ? 'badge' : 'badge new'}>
                    {added === undefined ? 'not in the bucket' : `added ${formatBytes(added)}`}
                  </span>
                )}
                <span class="facts last">
                  {each.isEdit && (
                    <a href={hrefOf({ from: `${commit.id}~1`, rev: commit.id, path: each.path })}>Compare</a>
                  )}
                  {file && (rev !== WORK_TREE || file.id !== present?.id) && (
                    <BringBack path={path} file={file} />
                  )}
                </span>
              </span>
            </li>
          );
        })}
      </ol>
      {costs instanceof Error && (
        <p class="problem" role="alert">
          What each version added is not known: {costs.message}
        </p>
      )}
    </>
  );
}

export function BringBack({ path, file }: { path: string; file: FileInfo }) {
  return CAN_ACT ? (
    <ActionButton onClick={() => act('bringBack', { paths: [path], at: file.at })}>Bring back</ActionButton>
  ) : null;
}
