import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { LockInfo } from '../serve/browse/answers.js';
import { ActionButton, nameOf } from './parts.js';
import { act, pulse } from './server.js';

/** By path, in Unicode form NFC. */
export const Locks = createContext(new Map<string, LockInfo>());

export function useLock(path: string): LockInfo | undefined {
  return useContext(Locks).get(path.normalize());
}

export function LockBadge({ path }: { path: string }) {
  const lock = useLock(path);
  return lock ? <HeldBadge lock={lock} /> : null;
}

function HeldBadge({ lock: { mine, name, time } }: { lock: LockInfo }) {
  return (
    <span
      class={`badge lock ${mine ? 'changed' : 'warning'}`}
      title={time && `Since ${new Date(time).toLocaleString()}`}
    >
      Locked by {mine ? 'you' : <bdi>{name}</bdi>}
      {pulse.use().areLocksStale && ', when last seen'}
    </span>
  );
}

export function LockButton({ path }: { path: string }) {
  const lock = useLock(path);
  if (lock?.mine === false) return null;
  const verb = lock ? 'Unlock' : 'Lock';
  return (
    <ActionButton
      label={`${verb} ${nameOf(path)}`}
      onClick={() => act(lock ? 'unlock' : 'lock', { paths: [path] })}
    >
      {verb}
    </ActionButton>
  );
}
