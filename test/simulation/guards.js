/** For each guard: a file, text in it, and what takes its place. */
export const GUARDS = {
  claims: ['src/clone/remote/upload.ts', 'guard && !staysHere(sha256)', 'false'],
  'kept-copies': [
    'src/clone/copies/retention.ts',
    'keepsUnpublished(workTree) && unpublished.has(sha256)',
    'false',
  ],
  'crashed-hook': ['hooks/pre-push.sh', '!= 0 ] && s3lfs_is_risky', '!= 0 ] && false'],
  'ask-remote': [
    'src/hooks/pre-push.ts',
    'await needs.addCommits(git, [...range, ...others]);',
    "await needs.addCommits(git, [...range, '--remotes']); return { needs };",
  ],
  'lost-packs': ['src/store/packed/packs.ts', '    return lacking;', '    return new Map();'],
  'unknown-origin': ['src/clone/assets/judge.ts', 'return from(UNKNOWN);', 'return from(entry);'],
  'named-alone': ['src/clone/entries/tracker.ts', 'this.plan.named.has(path)', 'this.plan.rules.has(path)'],
  'entry-changed': ['src/clone/entries/record.ts', 'late = changedSince(judged, manifest, paths);', ''],
  'missing-rules': [
    'src/clone/entries/repair-manifest.ts',
    'if (suspects.length === 0) return [];',
    'return [];',
  ],
  'sync-mark': ['src/local/sync-mark.ts', '.update(this.state.summary())', ''],
  'lfs-offers': ['src/clone/lfs/downloads.ts', 'this.store.unreadable(objects)', 'this.store.unreadable([])'],
  'lfs-push-guard': ['src/hooks/pre-push.ts', '    if (hasPointers)', '    if (false)'],
  'pop-of-evicted': ['src/operations/work/pop-stash.ts', "entry && state !== 'clean'", 'false'],
  'last-name': ['src/clone/entries/record.ts', 'leaving(entries, gone, restate, set)', 'new Map()'],
  'very-lock': [
    'src/store/records/locks.ts',
    '!isSameLock(lock, toLock(records.decode(own, body).fields, own))',
    'false',
  ],
  'private-move': ['src/clone/settings/store-moves.ts', 'isPublic ? others : undefined', 'undefined'],
  'staging-in-turn': ['src/clone/entries/staging.ts', 'isS3lfsInCharge(git.root)', 'true'],
  'mass-deletion': [
    'src/clone/assets/mass-deletion.ts',
    'const MIN_FILES = 10',
    'const MIN_FILES = Infinity',
  ],
  sidecars: ['src/worktree/sidecars.ts', "['.meta', '.import']", "['.import']"],
  handovers: ['src/clone/locks/release.ts', 'if (change) await', 'if (false) await'],
  tombstones: ['src/store/index.ts', 'await this.withoutPurged(all, settle)', 'all'],
};
