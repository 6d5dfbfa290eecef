import { expect, test } from 'vitest';
import { assetsIn, createStudio, EDITS, listedUnder, publish } from './studio.js';

test('pull refuses first where an incoming version meets an edit, a staged version or a new file', async () => {
  const { ana, ben } = await createStudio();
  ben.write({ 'art/sky.psd': "ben's" });
  await ben.s3lfs('track', '--all');
  await publish(ben, EDITS);
  const mine = {
    'art/hero.psd': 'mine',
    'art/rock.psd': 'mine too',
    'art/sky.psd': 'my sky',
    'art/tree.psd': 'tree 2',
  };
  ana.write(mine);
  await ana.s3lfs('add', 'art/rock.psd');
  const head = await ana.gitText('rev-parse', 'HEAD');
  const { code, stdout } = await ana.attempt('pull', '--json');
  expect([code, JSON.parse(stdout).failures.map(({ path }) => path)]).toEqual([
    1,
    ['art/hero.psd', 'art/rock.psd', 'art/sky.psd'],
  ]);
  expect(await ana.gitText('rev-parse', 'HEAD')).toBe(head);
  ana.expectFiles(mine);
});

test.for([[], ['--rebase', 'origin', 'main']])(
  'pull keeps edits, deletions and the choice of other assets, with no hooks too %s',
  async (options) => {
    const { ana, ben } = await createStudio();
    await publish(ben, { 'art/hero.psd': "ben's" });
    await ana.save({ 'src/main.py': 'my code' });
    if (options.length > 0) await ana.s3lfs('uninstall');
    ana.write({ 'art/rock.psd': 'rock 2' });
    await ana.s3lfs('add', 'art/rock.psd');
    ana.delete('art/tree.psd');
    expect((await ana.json('pull', ...options)).restored).toEqual(['art/hero.psd']);
    ana.expectFiles({ 'art/hero.psd': "ben's", 'art/rock.psd': 'rock 2', 'art/tree.psd': undefined });
    ana.write({ 'art/hero.psd': 'later' });
    await ana.s3lfs('commit', '-m', 'what was staged');
    expect(await assetsIn(ana)).toEqual(['art/rock.psd']);
  },
);

test('git pull --rebase --autostash raises no alarm, and downloads nothing, for a recorded edit', async () => {
  const { ana, ben, server } = await createStudio();
  await publish(ben, { 'src/ben.py': 'code' });
  await ana.save({ 'src/main.py': 'my code' });
  ana.write(EDITS);
  await ana.s3lfs('track', 'art');
  const { result, requests } = await server.measure(() => ana.git('pull', '--rebase', '--autostash'));
  expect([result.stderr.includes('s3lfs:'), requests]).toEqual([false, []]);
  ana.expectFiles(EDITS);
});

test('pull refuses where the edited file has also moved, and the merge then has its conflict under the new name', async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/hero.psd': "ben's" });
  ana.write({ 'art/old/hero.psd': 'hero!' });
  ana.delete('art/hero.psd');
  expect(listedUnder((await ana.attempt('pull')).stderr, /nothing was pulled/)).toEqual(['art/old/hero.psd']);
  await ana.s3lfs('commit', '-am', 'move');
  expect(listedUnder((await ana.attempt('pull')).stderr, /both sides changed these/)).toEqual([
    'art/old/hero.psd',
  ]);
  await ana.s3lfs('checkout', '--theirs', 'art/old/hero.psd');
  ana.expectFiles({ 'art/old/hero.psd': "ben's", 'art/hero.psd': undefined });
});
