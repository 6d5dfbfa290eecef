import type { Compression } from '../../chunks/gzip.js';
import { KiB, parseSize } from '../../support/units.js';
import { parseBoolean } from '../../support/yaml.js';
import { parsePatterns, parseSuffixes } from './patterns.js';

/** Each setting's key in `.s3lfsconfig` is its name in snake case. */
export interface Settings {
  endpointUrl?: string;
  region?: string;
  profile?: string;
  noSignRequest?: boolean;
  useAcceleration?: boolean;
  workers?: number;
  compression?: Compression;
  encryption?: 'auto' | boolean | 'aws:kms';
  kmsKeyId?: string;
  storageClass?: string;
  /** In bytes a second, for all workers together. Zero is no cap. */
  maxBandwidth?: number;
  retries?: number;
  /** Seconds without progress after which a request is retried. */
  timeout?: number;
  /** In bytes. */
  cacheSize?: number;
  /** In bytes. */
  savesSize?: number;
  cacheDir?: string;
  autoTrack?: boolean;
  strictPush?: boolean;
  include?: string[];
  exclude?: string[];
  /** Whether tracking a folder or glob leaves out what the user's own ignore rules exclude in it. */
  respectGitignore?: boolean;
  /** Patterns of the files that are read-only until they are locked. */
  lockable?: string[];
  /** Patterns of the branches that are meant to differ from the rest, and so have locks of their own. */
  separateBranches?: string[];
  /** Suffixes of the files that go with their namesakes, besides `.meta` and `.import`. */
  sidecars?: string[];
  /** Whether a commit puts a large binary in the bucket, where it would otherwise warn that git is getting it. */
  trackLargeFiles?: boolean;
  /** Whether uploads and copies store purged content again. */
  allowPurged?: boolean;
}

export interface Definition<T> {
  /** Undefined for text that is not valid. */
  parse: (text: string) => T | undefined;
  expected: string;
  /** Whether it names something on one person's machine, which a committed file must not choose. */
  personal?: boolean;
  /** Whether it takes several values. */
  list?: boolean;
}

const yesOrNo = { parse: parseBoolean, expected: 'true or false' };

const patterns = {
  parse: parsePatterns,
  expected: 'patterns as in .gitignore, whose braces give up to 1,000 choices',
  list: true,
};

function matching(pattern: RegExp, expected: string): Definition<string> {
  return { parse: (text) => (pattern.test(text) ? text : undefined), expected };
}

function between(min: number, max: number): Definition<number> {
  return {
    parse: (text) =>
      /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
    expected: `a whole number from ${min} to ${max}`,
  };
}

function oneOf<T extends string>(text: string, choices: readonly T[]): T | undefined {
  return choices.find((choice) => choice === text.toLowerCase());
}

function parseEndpoint(text: string): string | undefined {
  if (!/^(https?|file):\/\/\P{Cc}+$/iu.test(text) || !URL.canParse(text)) return undefined;
  const { username, password } = new URL(text);
  return username || password ? undefined : text;
}

/** A lower-case b after a unit mostly means bits, so it is refused rather than read as eight times as much. */
function parseRate(text: string): number | undefined {
  const rate = /[KMG]b/.test(text) ? undefined : parseSize(text.replace(/\/s$/i, ''));
  return rate === 0 || (rate !== undefined && rate >= KiB) ? rate : undefined;
}

export const DEFINITIONS: { [K in keyof Required<Settings>]: Definition<Required<Settings>[K]> } = {
  endpointUrl: {
    parse: parseEndpoint,
    expected: 'a URL such as https://s3.example.com, with no password in it',
  },
  region: matching(/^[\w-]+$/, 'a region such as us-east-1'),
  profile: { ...matching(/./, 'the name of an AWS profile'), personal: true },
  noSignRequest: yesOrNo,
  useAcceleration: yesOrNo,
  workers: between(1, 1024),
  compression: {
    parse: (text) => oneOf(text, ['auto', 'always', 'never']),
    expected: 'auto, always or never',
  },
  encryption: {
    parse: (text) =>
      /^aes256$/i.test(text) ? true : (oneOf(text, ['auto', 'aws:kms'] as const) ?? parseBoolean(text)),
    expected: 'auto, true, false or aws:kms',
  },
  kmsKeyId: matching(/^[\w:/.-]+$/, 'the id, alias or ARN of a KMS key'),
  storageClass: {
    parse: (text) => (/^\w+$/.test(text) ? text.toUpperCase() : undefined),
    expected: 'a storage class such as STANDARD_IA',
  },
  maxBandwidth: { parse: parseRate, expected: 'bytes a second, such as 5MB/s, from 1KB/s; or 0 for no cap' },
  retries: between(0, 100),
  timeout: between(1, 86_400),
  cacheSize: { parse: parseSize, expected: 'a size such as 10GiB' },
  savesSize: { parse: parseSize, expected: 'a size such as 5GiB' },
  cacheDir: { ...matching(/./, 'a folder'), personal: true },
  autoTrack: yesOrNo,
  strictPush: yesOrNo,
  include: patterns,
  exclude: patterns,
  respectGitignore: yesOrNo,
  lockable: patterns,
  separateBranches: patterns,
  sidecars: { parse: parseSuffixes, expected: 'the endings of names, such as .xmp', list: true },
  trackLargeFiles: yesOrNo,
  allowPurged: { ...yesOrNo, personal: true },
};
