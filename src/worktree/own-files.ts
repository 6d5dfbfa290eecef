export const MANIFEST_FILE = '.s3_manifest.yaml';
/** Early versions of the Python s3lfs wrote this. It counts only where there is no YAML manifest. */
export const JSON_MANIFEST_FILE = '.s3_manifest.json';
export const SHARD_FOLDER = '.s3lfs_manifest';
/** Everywhere that entries can be. */
export const MANIFEST_PATHS = [MANIFEST_FILE, JSON_MANIFEST_FILE, SHARD_FOLDER];
export const CONFIG_FILE = '.s3lfsconfig';

/** Holds files for a moment where git's folder is on another disk, or cannot be written. */
export const NEARBY_FOLDER = '.s3lfs_temp';

export function isShardFile(path: string): boolean {
  return /^\.s3lfs_manifest\/[^/\n]+\.yaml$/.test(path);
}

export function isManifestFile(path: string): boolean {
  return MANIFEST_PATHS.includes(path) || isShardFile(path);
}

export function isManifestPath(path: string): boolean {
  return MANIFEST_PATHS.includes(path.split('/', 1)[0] ?? '');
}

/** Names that git or s3lfs reads, or that the Python s3lfs leaves behind. None is ever an asset or holds one. */
const OWN_NAME =
  /^(\.git|\.git(ignore|attributes|modules)|git(ign|att|mod)?~\d|\.lfsconfig|\.s3lfsconfig|\.s3_manifest(_cache)?\.(yaml|json)|\.s3lfs_(manifest|temp)|.*\.s3lfs\.lock|.*\.s3lfs-tmp)$/;

/** Whether any file system would take `name` for one of git's or s3lfs's own. */
function isOwnName(name: string): boolean {
  const seen = name
    .replace(/[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g, '') // HFS+ skips these.
    .replace(/:.*/s, '') // NTFS reads the rest as a stream name,
    .replace(/(?<![. ])[. ]+$/, ''); // and Windows drops these.
  return OWN_NAME.test(seen.toUpperCase().toLowerCase());
}

/** Every own name that is written in ASCII has one of these in it. Most paths have not. */
const MAY_BE_OWN = /git|lfs|s3_|[^ -~]/i;

export function isOwnPath(path: string): boolean {
  return MAY_BE_OWN.test(path) && path.split(/[/\\]/).some(isOwnName);
}

/** What git and s3lfs keep at the root. A verb that is given `.` leaves these where they are. */
export function isSetUpFile(path: string): boolean {
  return isManifestPath(path) || (!path.includes('/') && isOwnPath(path));
}

/** The user's own ignore rules for a folder. They must reach other clones, even from under a rule of s3lfs's. */
export function isNestedIgnoreFile(path: string): boolean {
  return path.endsWith('/.gitignore') && !isOwnPath(path.slice(0, path.lastIndexOf('/')));
}

/** A folder's own ignore rules or attributes, which are part of it. */
export function isFolderSetting(path: string): boolean {
  return /\/\.git(ignore|attributes)$/.test(path) && !isOwnPath(path.slice(0, path.lastIndexOf('/')));
}
