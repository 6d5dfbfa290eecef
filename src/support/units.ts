export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;
export const DAY_MS = 24 * 60 * 60 * 1000;

export function formatBytes(bytes: number | undefined): string {
  if (bytes === undefined) return 'size unknown';
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / KiB ** power).toFixed(power === 0 ? 0 : 1)} ${units[power] ?? ''}`;
}

/** Reads `500`, `10k`, `1.5 MB` or `2GiB`. Every unit is a power of 1024, as in git. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(text.trim());
  if (!match) return undefined;
  return Math.round(Number(match[1]) * KiB ** ' kmgt'.indexOf(match[2]?.toLowerCase() ?? ' '));
}

/** `1 file`, `5,000 files`. */
export function count(amount: number, noun: string): string {
  return `${withCommas(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function withCommas(amount: number): string {
  return String(amount).replace(/\B(?=(\d{3})+$)/g, ',');
}

const SECONDS = { day: DAY_MS / 1000, hour: 3600, minute: 60, second: 1 };

/** Reads `0`, `90s`, `30m`, `12h`, `14 days` or `2w`, as seconds. */
export function parseDuration(text: string): number | undefined {
  const [, amount, given = ''] = /^(\d{1,9}(?:\.\d+)?)\s*([a-z]*)$/i.exec(text.trim()) ?? [];
  // A capital M could be months.
  const unit = given === 'M' ? '?' : given.toLowerCase().replace(/(?<=...)s$/, '');
  const length = Object.entries({ ...SECONDS, week: 7 * SECONDS.day }).find(
    ([name]) => unit && name.startsWith(unit),
  )?.[1];
  return Number(amount) === 0 ? 0 : length && Number(amount) * length;
}

export function formatDuration(seconds: number): string {
  const [name, length] = Object.entries(SECONDS).find(
    ([, each]) => seconds >= each && seconds % each === 0,
  ) ?? ['second', 1];
  return count(seconds / length, name);
}
