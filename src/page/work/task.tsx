import type { Task } from '../../serve/browse/answers.js';
import { formatBytes } from '../../support/units.js';
import { ActionButton, PathList, ProblemBox } from '../parts.js';
import { act, pulse } from '../server.js';

/** What the app is doing, or how that has ended. Every tab shows the same. */
export function TaskBar() {
  const { task } = pulse.use();
  return (
    <div class="task" aria-live="polite">
      {task && (task.isRunning ? <Running task={task} /> : <Ended task={task} />)}
    </div>
  );
}

function Running({ task: { title, progress } }: { task: Task }) {
  return (
    <div class="notice calm">
      <div>
        <strong>{title}…</strong>{' '}
        {progress && (
          <span class="quiet" aria-hidden="true">
            {formatBytes(progress.doneBytes)} of {formatBytes(progress.totalBytes)}
          </span>
        )}
        {progress ? (
          <progress aria-label={title} value={progress.doneBytes} max={progress.totalBytes} />
        ) : (
          <progress key="open" aria-label={title} />
        )}
      </div>
      <button class="button" onClick={() => act('cancel', {})}>
        Stop
      </button>
    </div>
  );
}

function Ended({ task: { title, problem, notes, canUndo } }: { task: Task }) {
  const buttons = (
    <span class="facts">
      {canUndo && <ActionButton onClick={() => act('undo', {})}>Undo</ActionButton>}
      <ActionButton onClick={() => act('dismiss', {})}>Close</ActionButton>
    </span>
  );
  if (problem) return <ProblemBox problem={problem}>{buttons}</ProblemBox>;
  return (
    <div class="notice calm">
      <div>
        <strong>{title}</strong>
        {notes.map(({ message, paths }) => (
          <>
            <p>{message}</p>
            <PathList paths={paths} />
          </>
        ))}
      </div>
      {buttons}
    </div>
  );
}
