import { join } from 'node:path';

// Everything that s3lfs keeps in git's folder. The hooks' scripts also spell `before-reset`, `declined`,
// `left-out.gitconfig`, `pending` and `releasing.json`.

export interface LocalFile {
  /** The only module that writes it. */
  owner: string;
  /** What is lost if it is deleted. A file without this is rebuilt, and may be deleted while no command runs. */
  loses?: string;
}

/** Under `s3lfs/` in each work tree's own git folder. */
export const WORK_TREE_FILES = {
  'state.json': { owner: 'local/state-file', loses: "each file's base, and what was evicted" },
  'state-recent.json': { owner: 'local/state-file' },
  'chosen.json': { owner: 'clone/entries/picks', loses: 'what was picked for the next commit' },
  'settled.json': { owner: 'clone/assets/conflicts', loses: "which of a merge's conflicts are settled" },
  'before-reset': { owner: 'clone/entries/catch-up', loses: 'that a reset has left the manifest behind' },
  'before-pull.json': { owner: 'clone/entries/staging', loses: 'what was staged before a killed pull' },
  merging: { owner: 'operations/work/killed-merge', loses: 'that a pull by the app was killed' },
  'applied-stash': { owner: 'operations/work/pop-stash', loses: 'that a killed pop has applied its stash' },
  unmended: { owner: 'clone/entries/repair-manifest' },
  'synced.json': { owner: 'local/sync-mark' },
  'stat-index': { owner: 'clone/assets/make-stat-index' },
  'stat-index.json': { owner: 'clone/assets/make-stat-index' },
  'outlines.json': { owner: 'manifest/outlines' },
  'left-out.gitconfig': { owner: 'clone/lfs/stay-light' },
  'write-access': { owner: 'hooks/lockable-mark' },
  told: { owner: 'hooks/what-stayed' },
  'moves.json': { owner: 'clone/settings/store-moves' },
  clock: { owner: 'local/state' },
  partial: { owner: 'local/partials' },
  'from-dvc': { owner: 'operations/dvc/migrate-from-dvc' },
  migrating: { owner: 'support/lock' },
  reading: { owner: 'local/partials' },
  lock: { owner: 'support/lock' },
  staging: { owner: 'support/lock' },
} satisfies Record<string, LocalFile>;

/** Under `s3lfs/` in the git folder that a clone's work trees share. */
export const CLONE_FILES = {
  pending: { owner: 'local/snapshots', loses: 'versions that are not uploaded yet' },
  'pending/kept': { owner: 'local/snapshots', loses: 'unpushed versions, which a cleanup may then take' },
  'pending/damaged': { owner: 'local/snapshots', loses: 'what is left of damaged snapshots' },
  'clone-id': { owner: 'clone/remote/marker', loses: "which locks and claims are this clone's" },
  'releasing.json': { owner: 'clone/locks/release', loses: 'which locks the next push releases' },
  purged: { owner: 'local/purged-here', loses: 'which files on disk hold purged content' },
  cache: {
    owner: 'local/cache',
    loses: "old versions for offline use, and this clone's copy of any whose branch has left the remote",
  },
  'locks.json': {
    owner: 'local/seen-locks',
    loses: 'write access to the files that are locked here, until the next `s3lfs pull`',
  },
  'broken-locks.json': {
    owner: 'local/seen-locks',
    loses: 'which locks of yours were broken since the last pull',
  },
  keyrings: {
    owner: 'store/keyring/keyring',
    loses: 'which removals of members this clone has seen, and a spare copy of each keyring',
  },
  declined: { owner: 'local/declined', loses: 'that the clone was made with no large files' },
  dvc: { owner: 'operations/dvc/notes', loses: "which of DVC's objects have been brought over" },
  saves: { owner: 'local/saves', loses: 'the copies of saved edits that the app has kept' },
  'saves.json': { owner: 'local/saves', loses: 'which file each of those was, and when' },
  'saves/partial': { owner: 'local/partials' },
  saving: { owner: 'support/lock' },
  'pending/partial': { owner: 'local/partials' },
  recording: { owner: 'local/recording' },
  'checked-tips': { owner: 'clone/lfs/checked-tips' },
  locking: { owner: 'support/lock' },
} satisfies Record<string, LocalFile>;

/** Under `s3lfs/stores/ID/` there, for each bucket and prefix. */
export const STORE_FILES = {
  claims: { owner: 'local/own-claims', loses: 'which claims this clone may withdraw' },
  'move.json': { owner: 'operations/copy/switch-notes', loses: 'which locks a switch of store has copied' },
  'taking.json': { owner: 'clone/remote/clone-locks', loses: 'the locks that a killed command took' },
  pin: { owner: 'clone/remote/new-keyring', loses: 'which keyring this clone has made there' },
  bundles: { owner: 'store/packed/bundles' },
  samples: { owner: 'store/packed/samples' },
  journal: { owner: 'store/packed/journal' },
  signed: { owner: 'clone/remote/marker' },
  unencrypted: { owner: 'clone/session/remote-store' },
  'probed.json': { owner: 'clone/session/remote-store' },
  'no-keyring': { owner: 'clone/session/remote-store' },
  lock: { owner: 'support/lock' },
} satisfies Record<string, LocalFile>;

/** With no `name`, the folder itself. */
export function workTreeFile({ gitDir }: { gitDir: string }, name?: keyof typeof WORK_TREE_FILES): string {
  return join(gitDir, 's3lfs', name ?? '');
}

export function cloneFile({ commonDir }: { commonDir: string }, name?: keyof typeof CLONE_FILES): string {
  return join(commonDir, 's3lfs', name ?? '');
}

export function storeFile(
  git: { commonDir: string },
  store: string,
  name?: keyof typeof STORE_FILES,
): string {
  return join(cloneFile(git), 'stores', store, name ?? '');
}
