// Times s3lfs beside rclone and restic on a local Ceph, which it starts if none is running, and prints tables.
//
//   npm run bench -- [--runs N] [--tool NAME]... [--chart FILE] [SET...]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.js';
import { choose, inLab, mebibytes, median, printTable } from './lab.js';
import { LINK } from './link.js';
import { SETS } from './sets.js';
import { TOOLS } from './tools.js';

const { values, positionals } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    tool: { type: 'string', multiple: true, default: [] },
    chart: { type: 'string' },
  },
  allowPositionals: true,
});
const sets = choose(
  positionals,
  Object.keys(SETS),
  Object.keys(SETS).filter((name) => !SETS[name].optional),
).map((name) => SETS[name]);
const tools = choose(values.tool, Object.keys(TOOLS));

/** One for each step and direction. `runs` has each tool's measurements. */
const rows = [];
await inLab(['rclone', 'restic', 'time'], async (lab) => {
  for (const { shaped = false, steps } of sets) {
    const own = steps.map((step) =>
      Object.fromEntries(
        ['up', 'down'].map((way) => [way, { ...step, title: `${step.title}, ${way}`, shaped, runs: {} }]),
      ),
    );
    lab.shaped = shaped;
    // restic is the peer for what crosses the link, and rclone for raw speed too.
    const names = tools.filter((name) => shaped || name !== 'restic');
    for (let run = 0; run < Number(values.runs); run++)
      await lab.withBucket((store) => runSteps(lab, store, names, own));
    rows.push(...own.flatMap(Object.values));
  }
});
report(
  rows.filter(({ shaped }) => shaped),
  rows.filter(({ shaped }) => !shaped),
);

async function runSteps(lab, { bucket, storedBytes }, names, steps) {
  const ready = [];
  for (const name of names) ready.push([name, await TOOLS[name](lab, bucket)]);
  for (const { up, down } of steps) {
    up.apply(lab.path('source/data'));
    for (const [name, tool] of ready) {
      (up.runs[name] ??= []).push({ ...(await tool.up()), stored: await storedBytes(name) });
      (down.runs[name] ??= []).push(await tool.down());
      await lab.run('.', ['diff', '-rq', 'source/data', `copy/${name}/data`]);
      console.error(
        `${up.title}: ${name} ${[up, down].map(({ runs }) => runs[name].at(-1).seconds.toFixed(2)).join(' s, down ')} s`,
      );
    }
  }
}

function report(shaped, unshaped) {
  const of = (row, tool, field) => row.runs[tool] && median(row.runs[tool].map((run) => run[field]));
  const seconds = (amount) => (amount === undefined ? '' : `${amount.toFixed(amount < 2 ? 2 : 1)} s`);
  const ratio = (a, b) => (a && b ? (a / b).toFixed(2) : '');
  const times = (row, names, field = 'seconds') => names.map((tool) => seconds(of(row, tool, field)));
  const toPeer = (row) => ratio(of(row, 's3lfs', 'seconds'), of(row, 'rclone', 'seconds'));
  const peak = (row, tool) => mebibytes(Math.max(...row.runs[tool].map(({ memory }) => memory)));

  if (shaped.length > 0) {
    printTable(
      ['Work', ...tools, 's3lfs / rclone', 's3lfs / floor'],
      shaped.map((row) => [
        row.title,
        ...times(row, tools),
        toPeer(row),
        ratio(of(row, 's3lfs', 'seconds'), row.bytes / LINK.rate),
      ]),
    );
    const each = (row, show) =>
      tools
        .map((tool) => show(tool))
        .join(' / ')
        .replaceAll(' MiB', '');
    printTable(
      [`Work (${tools.join(' / ')})`, 'Requests', 'MiB moved', 'MiB stored', 'Peak memory, MiB'],
      shaped.map((row) => [
        row.title,
        each(row, (tool) => of(row, tool, 'requests').toLocaleString('en')),
        each(row, (tool) => mebibytes(of(row, tool, 'moved'))),
        row.title.endsWith('up') ? each(row, (tool) => mebibytes(of(row, tool, 'stored'))) : '',
        each(row, (tool) => peak(row, tool)),
      ]),
    );
  }
  const pair = tools.filter((name) => name !== 'restic');
  if (unshaped.length > 0) {
    printTable(
      ['Work, with no shaping', ...pair, 's3lfs / rclone', ...pair.map((name) => `${name} CPU`)],
      unshaped.map((row) => [row.title, ...times(row, pair), toPeer(row), ...times(row, pair, 'cpu')]),
    );
  }
  if (values.chart)
    writeFileSync(
      values.chart,
      drawChart(
        tools,
        shaped.map((row) => ({ title: row.title, seconds: tools.map((tool) => of(row, tool, 'seconds')) })),
      ),
    );
}
