export const HOOKS = [
  'pre-commit',
  'pre-push',
  'post-checkout',
  'post-merge',
  'post-rewrite',
  'post-applypatch',
  'post-index-change',
] as const;

export type HookName = (typeof HOOKS)[number];

export interface PushedRange {
  tips: string[];
  /** Arguments for `git log` that name the commits which the remote lacks. */
  range: string[];
}

/** Reads what git tells a pre-push hook. */
export function pushedRange(input: string, remote = ''): PushedRange {
  const refs = Array.from(input.matchAll(/ ([0-9a-f]{40,}) (\S+) ([0-9a-f]{40,})\r?$/gm));
  const oids = (field: number) => refs.flatMap((ref) => ref[field] ?? []).filter((oid) => /[^0]/.test(oid));
  const tips = oids(1);
  // For the branches being pushed, the remote's own word beats what this clone remembers of it.
  const doubted = ['HEAD', ...refs.map((ref) => ref[2]?.replace(/^refs\/heads\//, '') ?? '')];
  const known = /^[\w.-]+$/.test(remote)
    ? [...doubted.map((name) => `--exclude=${remote}/${name}`), `--remotes=${remote}`]
    : [];
  // The remote's commits need not exist here.
  return { tips, range: tips.length > 0 ? ['--ignore-missing', ...tips, '--not', ...oids(3), ...known] : [] };
}
