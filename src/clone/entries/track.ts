import { stageFiles } from '../../git/index-files.js';
import { whileRecording } from '../../local/recording.js';
import type { Manifest } from '../../manifest/manifest.js';
import { compareText } from '../../support/text.js';
import { Conflicts } from '../assets/conflicts.js';
import { keepHere, wantedHere } from '../assets/wanted.js';
import { takeSnapshots } from '../copies/take-snapshots.js';
import { lockedByOthers } from '../remote/clone-locks.js';
import { upload } from '../remote/upload.js';
import { emitNote, emitWarning, toFailure } from '../session/events.js';
import type { Session } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import { HashAhead } from './hash-ahead.js';
import { entryChanged, record, recordFiles } from './record.js';
import { planTrack, type TrackPlan } from './track-plan.js';
import { Tracker, type Candidate, type Options, type TrackResult } from './tracker.js';

/** Records files as `options` ask, or just those of a `plan`. */
export function trackWith(
  session: Session,
  manifest: Manifest,
  options: Options,
  plan?: TrackPlan,
): Promise<TrackResult> {
  const work = async () =>
    run(
      session,
      manifest,
      options,
      plan ?? (await planTrack(session, options, manifest.entries, { mayWait: true })),
    );
  return options.dryRun ? work() : whileRecording(session.git, work);
}

async function run(
  session: Session,
  manifest: Manifest,
  options: Options,
  plan: TrackPlan,
): Promise<TrackResult> {
  const { header, entries } = manifest;
  const isOffline = options.upload === false;
  const uploadPending = options.uploadPending && !isOffline;
  const conflicts = await Conflicts.load(session.git);
  const [isWanted, merging] = [await wantedHere(session), new Set(conflicts.open(entries))];
  const tracker = new Tracker(session, manifest, plan, { ...options, uploadPending }, isWanted, merging);
  const paths = await tracker.passOverClean(plan.paths.sort(compareText));
  const hashAhead = new HashAhead(session, manifest, paths, !isOffline && !options.dryRun);
  const waves = hashAhead.waves((asset) => tracker.consider(asset));
  const upcoming = () => hashAhead.upcoming((path) => tracker.mayTake(path));
  const settle = (candidate: Candidate, error?: Error) => tracker.settle(candidate, error);
  if (options.dryRun) {
    for await (const wave of waves) for (const candidate of wave) settle(candidate);
    return tracker.finish();
  }
  let late: string[];
  try {
    await (isOffline
      ? takeSnapshots(session, waves, settle)
      : upload(session.remote(header), waves, settle, { upcoming }));
  } finally {
    late = await recordFiles(session, manifest, tracker.changes);
    for (const path of late) tracker.failures.push(toFailure(path, entryChanged()));
  }
  await addWaitingRules(session, plan);
  const { set, drop, rules } = tracker.changes;
  const edited = [...set.keys()].filter((path) => set.get(path) !== entries.get(path));
  const existing = edited.concat(drop).filter((path) => entries.has(path));
  const locked = isOffline ? [] : await lockedByOthers(session.remote(header), existing);
  for (const { path, message, hint } of locked)
    emitWarning(session, `${message}, so a push will be refused`, hint, [path]);
  await keepHere(session, [...rules.keys(), ...set.keys()]);
  await stageFiles(session.git, plan.forGit);
  session.note(plan.forGit, 'staged these files, which git keeps');
  await conflicts.settle([...tracker.kept].filter((path) => !late.includes(path)));
  return tracker.finish();
}

async function addWaitingRules(workTree: WorkTree, { waiting, rules }: TrackPlan): Promise<void> {
  if (waiting.length === 0) return;
  await record(workTree, { scope: [] }, () => ({ addRules: waiting, staysInSync: true }));
  const used = new Set(Array.from(rules.values(), (rule) => rule.toLowerCase()));
  for (const rule of waiting.filter((each) => !used.has(each.toLowerCase())))
    emitNote(workTree, `no file matches ${rule.slice(1)} yet, and the rule is kept for those that will`);
}
