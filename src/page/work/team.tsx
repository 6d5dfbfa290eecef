import type { Commits, Work } from '../../serve/app/answers.js';
import { count, withCommas } from '../../support/units.js';
import { ChangeList } from '../compare/changes.js';
import { ActionButton, timeText } from '../parts.js';
import { hrefOf } from '../route.js';
import { act, orNothing, pulse, useAnswer } from '../server.js';

const MOST = { commits: 5, files: 6 };

export function Incoming({ work: { incoming, missing } }: { work: Work }) {
  const isKnown = pulse.use().problems.length === 0;
  return (
    <section class="panel" aria-labelledby="incoming">
      <div class="bar">
        <h2 id="incoming">From your team</h2>
        <span class="last">
          <ActionButton isMain={incoming !== undefined || missing > 0} onClick={() => act('getLatest', {})}>
            Get the latest
          </ActionButton>
        </span>
      </div>
      {missing > 0 && <p>{count(missing, 'file')} still to be downloaded.</p>}
      {incoming ? (
        <CommitList {...incoming} />
      ) : (
        missing === 0 && <p class="quiet">Nothing new{isKnown ? '.' : ', when last seen.'}</p>
      )}
    </section>
  );
}

export function Unsent({ work: { unsent, unsentBranches, isMerging } }: { work: Work }) {
  if (!unsent && unsentBranches.length === 0) return null;
  return (
    <section class="panel unsent" aria-labelledby="unsent">
      <div class="bar">
        <h2 id="unsent">Not sent yet</h2>
        {unsent && !isMerging && (
          <span class="facts last">
            <ActionButton onClick={() => act('takeBack', {})}>Take back</ActionButton>
            <ActionButton isMain onClick={() => act('submit', { paths: [], message: '' })}>
              Send
            </ActionButton>
          </span>
        )}
      </div>
      <p class="quiet">This is only on your computer.</p>
      {unsent && <CommitList {...unsent} />}
      <ul class="lines">
        {unsentBranches.map((branch) => (
          <li key={branch}>
            <span>
              Work on <bdi>{branch}</bdi>
            </span>
            <span class="last">
              <ActionButton onClick={() => act('switchBranch', { branch })}>Switch to it</ActionButton>
            </span>
          </li>
        ))}
      </ul>
    </section>
  );
}

function CommitList({ commits, from, to }: Commits) {
  const { total = 0, items = [] } = orNothing(useAnswer('changes', { from, to, path: '', page: '' })) ?? {};
  return (
    <>
      <ul class="commits">
        {commits.slice(0, MOST.commits).map(({ id, subject, author, date }) => (
          <li key={id}>
            <bdi>{subject}</bdi>
            <span class="quiet">
              <bdi>{author}</bdi> · {timeText(date)}
            </span>
          </li>
        ))}
        {commits.length > MOST.commits && <li class="quiet">And earlier ones</li>}
      </ul>
      <ChangeList changes={items.slice(0, MOST.files)} from={from} to={to} />
      {total > MOST.files && <a href={hrefOf({ from, rev: to })}>See all {withCommas(total)} files</a>}
    </>
  );
}
