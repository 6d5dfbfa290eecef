import { useEffect, useState } from 'preact/hooks';
import { type Api, type FileInfo, WORK_TREE } from '../serve/browse/answers.js';

const BASE = `/${location.pathname.split('/')[1] ?? ''}`;

export function rawUrl({ at, path, sha256 }: FileInfo): string {
  const url = `${BASE}/raw/${[at, ...path.split('/')].map(encodeURIComponent).join('/')}`;
  return at === WORK_TREE ? `${url}?v=${sha256}` : url;
}

async function request(url: string, options: RequestInit): Promise<Response> {
  const response = await fetch(url, options).catch((cause: unknown) => {
    throw new Error('s3lfs does not answer. Run `s3lfs browse` again, and open the address that it prints.', {
      cause,
    });
  });
  if (response.ok || response.status === 416) return response;
  throw new Error((await response.text()).replace(/^s3lfs: /, '') || 'This address is no longer valid.');
}

/** Up to `length` bytes of a file. */
export async function readBytes(
  file: FileInfo,
  start: number,
  length: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  const response = await request(rawUrl(file), {
    headers: { range: `bytes=${start}-${start + length - 1}` },
    signal,
  });
  return new Uint8Array(await response.arrayBuffer());
}

/** Undefined until it is known. */
export type Loaded<T> = T | Error | undefined;

/** Runs `load` again whenever `key` changes, and never gives the result of an earlier key. */
export function useLoad<T>(key: string, load: (signal: AbortSignal) => Promise<T>): Loaded<T> {
  const [result, setResult] = useState<{ key: string; value: Loaded<T> }>();
  useEffect(() => {
    const controller = new AbortController();
    void load(controller.signal)
      .catch((error: unknown) => (error instanceof Error ? error : new Error(String(error))))
      .then((value) => controller.signal.aborted || setResult({ key, value }));
    return () => controller.abort();
  }, [key]);
  return result?.key === key ? result.value : undefined;
}

export function useAnswer<Name extends keyof Api>(name: Name, asked: Api[Name][0]): Loaded<Api[Name][1]> {
  const url = `${BASE}/api/${name}?${new URLSearchParams(asked).toString()}`;
  return useLoad(url, async (signal) => (await (await request(url, { signal })).json()) as Api[Name][1]);
}

export function orNothing<T>(loaded: Loaded<T>): T | undefined {
  return loaded instanceof Error ? undefined : loaded;
}
