import { expect, onTestFinished, test, vi } from 'vitest';
import { Retrier } from '../../src/backend/retry.ts';
import { S3lfsError } from '../../src/support/errors.ts';
import { MiB, noise } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createRepository, createWorld } from '../support/world.js';

test.each([
  [403, 'AccessDenied', 'Forbidden: Bucket size quota is reached', /hint: mend what the store names/],
  [403, 'AccessDenied', 'Forbidden: Invalid signature', /refused the credentials/],
  [403, 'AccessDenied', 'Access Denied', /hint: allow s3:/],
  [403, 'CapExceeded', 'Storage cap exceeded', /hint: mend what the store names/],
  [403, 'InvalidAccessKeyId', 'Your account is disabled', /refused the credentials/],
  [400, 'KMS.DisabledException', 'The key is disabled', /answered 400/],
])('%i %s is shown with its reason: %s', async (status, name, reason, advice) => {
  const { repo, clone, server } = await createClones({ a: 'a' }, {});
  repo.write({ b: 'b' });
  server.inject(/./, faults.status(status, name, {}, reason));
  for (const { code, stderr } of [await repo.attempt('track', 'b'), await clone.attempt('checkout', 'a')]) {
    expect([code, stderr]).toEqual([1, expect.stringMatching(advice)]);
    expect(stderr).toContain(name);
    expect(stderr).toContain(reason);
  }
});

test("a store's reason is cut short, and stays text", async () => {
  const { clone, server } = await createClones({ a: 'a' }, {});
  server.inject(/./, faults.status(403, 'AccessDenied', {}, `no\u009b2J${' more'.repeat(5000)}`));
  const { stderr } = await clone.attempt('checkout', 'a');
  expect([stderr.includes('more more'), stderr.includes('\u009b'), stderr.length < 1500]).toEqual([
    true,
    false,
    true,
  ]);
});

test('throttling outlasts the retries, under any name, and is mentioned once', async () => {
  const { repo, server } = await createRepository({ a: 'a' }, {});
  server.inject(/^PUT .*packs/, faults.status(503, 'ServiceUnavailable'), { times: 4 });
  const { stderr } = await repo.s3lfs('track', 'a');
  expect(stderr.match(/asks for fewer requests/g)).toHaveLength(1);
});

test.each([
  ['seconds', () => '2'],
  ['a date', () => new Date(Date.now() + 3000).toUTCString()],
])('Retry-After in %s is obeyed', async (_, value) => {
  const { folder, server, bucket } = await createWorld({});
  await bucket.create();
  const times = [];
  server.inject(/^GET/, (answer) =>
    times.push(Date.now()) > 1
      ? answer()
      : faults.status(429, 'TooManyRequests', { 'retry-after': value() })(),
  );
  await folder('.').s3lfs('s3', 'ls', `s3://${bucket.name}`);
  // Only a lower bound, which a slow machine cannot break.
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1900);
});

/** On a fake clock. Gives the seconds at which the attempts were made, and how it ended. */
async function rideOut(response, { forSeconds = Infinity, retries } = {}) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [start, seconds] = [performance.now(), []];
  const attempt = async () => {
    seconds.push((performance.now() - start) / 1000);
    if (seconds.at(-1) < forSeconds) throw new S3lfsError('transient', 'busy', { response });
    return 'done';
  };
  const outcome = new Retrier({ retries })
    .run(attempt, new AbortController().signal)
    .catch(({ message }) => message);
  await vi.runAllTimersAsync();
  return { seconds, outcome: await outcome };
}

test('throttling is ridden out for five minutes, unless the user has set the retries', async () => {
  const slowDown = { status: 503, name: 'SlowDown' };
  expect((await rideOut(slowDown, { forSeconds: 280 })).outcome).toBe('done');
  const { seconds, outcome } = await rideOut(slowDown);
  expect([Math.round(seconds.at(-1) / 60), outcome]).toEqual([5, expect.stringContaining('gave up')]);
  expect((await rideOut(slowDown, { retries: 1 })).seconds).toHaveLength(2);
  expect((await rideOut({ status: 500, name: 'InternalError' })).seconds).toHaveLength(4);
  expect(await rideOut({ ...slowDown, retryAfterMs: 3_600_000 })).toEqual({
    seconds: [0],
    outcome: expect.stringContaining('asks to wait for 1 hour'),
  });
});

test('a store that allows one write a second to a key takes uploads, locks and doctor', async () => {
  const { repo, server } = await createRepository(
    { a: noise(MiB), b: 'b' },
    { refuseEncryption: [501, 'NotImplemented'] },
  );
  const written = new Map();
  server.inject(/^PUT/, (answer, _response, { key }) => {
    if (Date.now() - written.get(key) < 1000) return faults.status(429, 'TooManyRequests')();
    written.set(key, Date.now());
    return answer();
  });
  await Promise.all([repo.s3lfs('track', 'a'), repo.s3lfs('track', 'b')]);
  await repo.s3lfs('lock', 'a');
  await repo.s3lfs('install');
  expect((await repo.s3lfs('doctor')).stdout).toContain('0 problems, 0 warnings');
});

test.each([1, -1])(
  'with the clock %i day out, every kind of request works, with no retry to spare',
  async (daysAhead) => {
    const files = { a: noise(20 * MiB) };
    const { repo, server, bucket } = await createRepository(files, {});
    Object.assign(server.options, { daysAhead, checksClock: true });
    const hasty = repo.with({ S3LFS_RETRIES: '0' });
    await hasty.s3lfs('track', 'a');
    repo.delete('a');
    await hasty.s3lfs('checkout', 'a');
    await hasty.s3lfs('s3', 'put', 'a', `s3://${bucket.name}/k`);
    await hasty.s3lfs('s3', 'get', `s3://${bucket.name}/k`, 'got');
    repo.expectFiles({ ...files, got: files.a });
  },
);

test('a bucket that is said to exist counts as created only if it can be listed', async () => {
  const { repo, server, bucket } = await createRepository({}, {});
  server.inject(/^PUT $/, faults.status(409, 'BucketAlreadyExists'));
  const args = ['init', bucket.name, 'project', '--create-bucket'];
  await repo.s3lfs(...args);
  server.inject(/^GET $/, faults.status(403, 'AccessDenied'));
  expect(await repo.attempt(...args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('BucketAlreadyExists'),
  });
});
