// Reads a CSV file as one revision has it, with no checkout. Run it in a clone.
//
//   node read-data-set.js v1.0 data/train.csv
import { createInterface } from 'node:readline';
import { Repository } from 's3lfs';

const [revision, path] = process.argv.slice(2);
if (!path) throw new Error('usage: node read-data-set.js REV PATH');

const repository = await Repository.open('.');
const asset = await repository.openAsset({ revision, path });
try {
  // Each of these costs a chunk or two, however large the file is.
  const start = await asset.read(0, 4096);
  const end = await asset.read(Math.max(0, asset.size - 4096), 4096);
  console.log('columns:', start.toString().split(/\r?\n/)[0]);
  console.log('last row:', end.toString().trimEnd().split(/\r?\n/).at(-1));

  // A stream is fetched ahead of its reader.
  let lines = 0;
  for await (const line of createInterface({ input: asset.createReadStream() })) if (line !== '') lines++;
  console.log('rows:', lines - 1);
} finally {
  await asset.close();
}
