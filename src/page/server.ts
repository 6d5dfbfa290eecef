import { useEffect, useState } from 'preact/hooks';
import type { Actions, AppApi } from '../serve/app/answers.js';
import { type Api, type FileInfo, type Pulse, WORK_TREE } from '../serve/browse/answers.js';
import { LruCache } from '../support/collections.js';
import { Store } from './store.js';

const { read = '', act: actBase = '' } = document.documentElement.dataset;
export const BASE = read;
export const CAN_ACT = actBase !== '';

const PULSE_MS = { idle: 1000, busy: 250 };
const STOPPED =
  's3lfs has stopped. Your files are safe. Start it again, and open the address that it prints.';

type Questions = Api & AppApi;

export function rawUrl({ at, path, id }: FileInfo): string {
  const url = `${BASE}/raw/${[at, ...path.split('/')].map(encodeURIComponent).join('/')}`;
  return at === WORK_TREE ? `${url}?v=${encodeURIComponent(id)}` : url;
}

/** `statuses` are answers, like 200. */
export async function request(url: string, options: RequestInit, statuses: number[] = []): Promise<Response> {
  const response = await fetch(url, options).catch((cause: unknown) => {
    throw new Error(STOPPED, { cause });
  });
  if (response.ok || statuses.includes(response.status)) return response;
  throw new Error((await response.text()).replace(/^s3lfs: /, '') || STOPPED);
}

export async function ask<Name extends keyof Questions>(
  name: Name,
  asked: Questions[Name][0],
  signal?: AbortSignal,
): Promise<Questions[Name][1]> {
  const response = await request(`${BASE}/api/${name}?${new URLSearchParams(asked).toString()}`, { signal });
  return (await response.json()) as Questions[Name][1];
}

/** Up to `length` bytes of a file. */
export async function readBytes(
  file: FileInfo,
  start: number,
  length: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  const headers = { range: `bytes=${start}-${start + length - 1}` };
  const response = await request(rawUrl(file), { headers, signal }, [416]);
  return new Uint8Array(await response.arrayBuffer().catch(() => explainFailure(file)));
}

/** Neither an element nor an answer that was cut off says why it has failed. */
export async function explainFailure({ path }: FileInfo): Promise<never> {
  const { message } = await ask('failure', { path });
  throw new Error(
    message?.replace(/^s3lfs: /, '') ?? 'This file is damaged, or of a kind that this browser cannot show.',
  );
}

export const pulse = new Store<Pulse>({ version: '', problems: [], areLocksStale: false });
let [timer, beats] = [0, 0];

/** Asks again and again. A connection that stayed open would be one of the six that all tabs share. */
export async function beat(isEager = false): Promise<void> {
  const own = ++beats;
  clearTimeout(timer);
  const now = await ask('pulse', { eager: isEager ? '1' : '' }).catch((): Pulse => ({
    version: pulse.value.version,
    areLocksStale: true,
    problems: [{ title: STOPPED, advice: '' }],
  }));
  if (own !== beats) return;
  if (JSON.stringify(now) !== JSON.stringify(pulse.value)) pulse.set(now);
  timer = window.setTimeout(() => void beat(), now.task?.isRunning ? PULSE_MS.busy : PULSE_MS.idle);
}

const isAsking = new Store(false);

/** Starts an action. The pulse then tells how it goes. */
export function act<Name extends keyof Actions>(name: Name, given: Actions[Name]): void {
  if (isAsking.value) return;
  isAsking.set(true);
  void request(`${actBase}/act/${name}`, { method: 'POST', body: JSON.stringify(given) })
    .catch(() => undefined)
    .then(() => beat())
    .then(() => isAsking.set(false));
}

export function useIsBusy(): boolean {
  return [isAsking.use(), pulse.use().task?.isRunning].includes(true);
}

/** Undefined until it is known. */
export type Loaded<T> = T | Error | undefined;

export const asError = (error: unknown) => (error instanceof Error ? error : new Error(String(error)));

/** Runs `load` again whenever `key` changes, and never gives the result of an earlier key. */
export function useLoad<T>(key: string, load: (signal: AbortSignal) => Promise<T>): Loaded<T> {
  const [result, setResult] = useState<{ key: string; value: Loaded<T> }>();
  useEffect(() => {
    const controller = new AbortController();
    void load(controller.signal)
      .catch(asError)
      .then((value) => controller.signal.aborted || setResult({ key, value }));
    return () => controller.abort();
  }, [key]);
  return result?.key === key ? result.value : undefined;
}

const answers = new LruCache<{ value?: unknown }>(40);

/** Gives the last answer at once, and asks again whenever anything has changed. */
export function useAnswer<Name extends keyof Questions>(
  name: Name,
  asked: Questions[Name][0],
): Loaded<Questions[Name][1]> {
  const key = JSON.stringify([name, asked]);
  const known = answers.get(key, () => ({}));
  const [, redraw] = useState<unknown>();
  useEffect(() => {
    const { signal, abort } = aborter();
    let [version, isLoading]: [string | undefined, boolean] = [undefined, false];
    async function keepUp() {
      if (isLoading) return;
      for (isLoading = true; version !== pulse.value.version;) {
        version = pulse.value.version;
        const value = await ask(name, asked, signal).catch(asError);
        if (signal.aborted) return;
        redraw((known.value = value));
      }
      isLoading = false;
    }
    void keepUp();
    pulse.listen(() => void keepUp(), signal);
    return abort;
  }, [key]);
  return known.value as Loaded<Questions[Name][1]>;
}

export function aborter(): { signal: AbortSignal; abort: () => void } {
  const controller = new AbortController();
  return { signal: controller.signal, abort: () => controller.abort() };
}

export function orNothing<T>(loaded: Loaded<T>): T | undefined {
  return loaded instanceof Error ? undefined : loaded;
}
