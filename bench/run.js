// Times s3lfs beside s5cmd, rclone and restic on a local MinIO, and prints tables.
//
//   npm run bench -- [--runs N] [--tool NAME]... [--chart FILE] [SET...]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.js';
import { choose, inLab, mebibytes, printTable } from './lab.js';
import { SETS } from './sets.js';
import { PEERS, TOOLS } from './tools.js';

const { values, positionals } = parseArgs({
  options: {
    runs: { type: 'string' },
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
await inLab(
  tools.filter((name) => PEERS.includes(name)),
  async (lab) => {
    for (const { shaped = false, steps } of sets) {
      const own = steps.map((step) =>
        Object.fromEntries(
          ['up', 'down'].map((way) => [way, { ...step, title: `${step.title}, ${way}`, shaped, runs: {} }]),
        ),
      );
      lab.shaped = shaped;
      for (let run = 0; run < Number(values.runs ?? (shaped ? 1 : 2)); run++)
        await lab.withBucket((store) => runSteps(lab, store, own), { tls: !shaped });
      rows.push(...own.flatMap(Object.values));
    }
  },
);
const links = [
  ['On a fast link', rows.filter(({ shaped }) => !shaped)],
  ['On the reference link', rows.filter(({ shaped }) => shaped)],
].filter(([, own]) => own.length > 0);
for (const [title, own] of links) report(title, own);
if (values.chart) {
  const drawn = tools.filter((name) => name === 's3lfs' || PEERS.includes(name));
  const bars = (row) => ({ title: row.title, seconds: drawn.map((tool) => best(row, tool).seconds) });
  writeFileSync(
    values.chart,
    drawChart(
      drawn,
      links.map(([title, own]) => ({ title, rows: own.map(bars) })),
    ),
  );
}

async function runSteps(lab, { bucket, storedBytes }, steps) {
  const ready = [];
  for (const name of tools) ready.push([name, await TOOLS[name](lab, bucket)]);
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

function best(row, tool) {
  return row.runs[tool].toSorted((a, b) => a.seconds - b.seconds)[0];
}

function report(title, rows) {
  const peers = tools.includes('s3lfs') ? tools.filter((tool) => tool !== 's3lfs') : [];
  const each = (row, show, names = tools) => names.map((tool) => show(best(row, tool), tool)).join(' / ');
  const size = (bytes) => mebibytes(bytes).replace(' MiB', '');
  printTable(
    [title, ...tools, `s3lfs over ${peers.join(' / ')}`],
    rows.map((row) => [
      row.title,
      ...tools.map((tool) => `${best(row, tool).seconds.toFixed(2)} s`),
      each(row, ({ seconds }) => (best(row, 's3lfs').seconds / seconds).toFixed(2), peers),
    ]),
  );
  const columns = rows[0].shaped
    ? { Requests: ({ requests }) => requests.toLocaleString('en'), 'MiB moved': ({ moved }) => size(moved) }
    : { 'Processor seconds': ({ cpu }) => cpu.toFixed(1) };
  printTable(
    [tools.join(' / '), ...Object.keys(columns), 'MiB stored', 'Peak memory, MiB'],
    rows.map((row) => [
      row.title,
      ...Object.values(columns).map((show) => each(row, show)),
      row.title.endsWith('up') ? each(row, ({ stored }) => size(stored)) : '',
      each(row, (_, tool) => size(Math.max(...row.runs[tool].map(({ memory }) => memory)))),
    ]),
  );
}
