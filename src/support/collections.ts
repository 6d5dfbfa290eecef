export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, [T, ...T[]]> {
  const groups = new Map<K, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function sum<T>(items: Iterable<T>, valueOf: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += valueOf(item);
  return total;
}

export const totalSize = (items: Iterable<{ size: number }>) => sum(items, ({ size }) => size);
export const pathsOf = (items: Iterable<{ path: string }>) => Array.from(items, ({ path }) => path);
export const hashesOf = (items: Iterable<{ sha256: string }>) => Array.from(items, ({ sha256 }) => sha256);
export const oidsOf = (items: Iterable<{ oid: string }>) => Array.from(items, ({ oid }) => oid);
export const idsOf = (items: Iterable<{ id: string }>) => Array.from(items, ({ id }) => id);

/** Splits `items`, in order, into runs that weigh at most `limit`. A heavier item gets a run of its own. */
export function batches<T>(
  items: Iterable<T>,
  limit: number,
  weightOf: (item: T) => number = () => 1,
): T[][] {
  const result: T[][] = [];
  let batch: T[] = [];
  let weight = Infinity;
  for (const item of items) {
    if (weight + weightOf(item) > limit) {
      result.push((batch = []));
      weight = 0;
    }
    batch.push(item);
    weight += weightOf(item);
  }
  return result;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

/** Pairs up two lists of the same length, such as a task's inputs and its results. */
export function zip<A, B>(first: A[], second: B[]): [A, B][] {
  return first.map((item, index) => [item, second[index] as B]);
}

/** The index of the last item that `holds` for, or -1, where it holds for none after one that it fails for. */
export function lastIndexUpTo<T>(items: readonly T[], holds: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export function getOrSet<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

export function setOrDelete<K, V>(map: Map<K, V>, key: K, value: V | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}

/** The first item for each key. */
export function distinct<T>(items: Iterable<T>, keyOf: (item: T) => string): T[] {
  return Array.from(groupBy(items, keyOf).values(), ([first]) => first);
}

/** A field of parsed JSON, or '' if that is not text. */
export function textIn(fields: unknown, name: string): string {
  return isRecord(fields) && typeof fields[name] === 'string' ? fields[name] : '';
}

/** Keeps the values that were asked for last, as far as their weights fit `limit`, but no promise that has failed. */
export class LruCache<V> {
  private readonly values = new Map<string, { value: V; weight: number }>();
  private weight = 0;

  constructor(private readonly limit: number) {}

  get(key: string, make: () => V, weight = 1): V {
    const known = this.values.get(key)?.value;
    const value = known ?? make();
    if (known === undefined && value instanceof Promise) value.catch(() => this.delete(key));
    this.delete(key);
    this.values.set(key, { value, weight });
    this.weight += weight;
    for (const oldest of this.values.keys()) {
      if (this.weight <= this.limit) break;
      this.delete(oldest);
    }
    return value;
  }

  has(key: string): boolean {
    return this.values.has(key);
  }

  latest(): V | undefined {
    return [...this.values.values()].at(-1)?.value;
  }

  private delete(key: string): void {
    this.weight -= this.values.get(key)?.weight ?? 0;
    this.values.delete(key);
  }
}
