import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { MiB, noise } from '../support/data.js';
import { createClones, createRepository, hasProgram } from '../support/world.js';

/** A Python with boto3, pyarrow, pandas, s3fs and DuckDB. */
const python = process.env.S3LFS_TEST_DATA_PYTHON;

const WRITE = `
import numpy, pyarrow, pyarrow.dataset, pyarrow.parquet
random = numpy.random.default_rng(1)
pyarrow.parquet.write_table(pyarrow.table({f"c{n}": random.random(100_000) for n in range(18)}), "wide.parquet", use_dictionary=False)
rows = pyarrow.table({"label": ["cat", "dog"] * 50, "n": range(100)})
pyarrow.dataset.write_dataset(rows, "data/train", format="parquet", partitioning=["label"], partitioning_flavor="hive")`;

const READS = {
  boto3: `s3 = boto3.client("s3")
keys = [each["Key"] for page in s3.get_paginator("list_objects_v2").paginate(Bucket="repo", Prefix="v1.0/data/", PaginationConfig={"PageSize": 1}) for each in page["Contents"]]
for key in keys: s3.download_file("repo", key, "part")
print(len(keys) * 2475)`,
  'pyarrow.dataset':
    'print(sum(pyarrow.dataset.dataset("s3://repo/v1.0/data/train/", partitioning="hive").to_table()["n"].to_pylist()))',
  'pandas, s3fs':
    'print(sum(pandas.read_parquet(s3fs.S3FileSystem().open(path)).n.sum() for path in s3fs.S3FileSystem().glob("repo/v1.0/data/**/*.parquet")))',
  'duckdb, fsspec': `duckdb.register_filesystem(fsspec.filesystem("s3"))
print(duckdb.sql("select sum(n) from read_parquet('s3://repo/v1.0/data/train/*/*.parquet')").fetchone()[0])`,
};

test.skipIf(!python)("Python's libraries list and read a revision, and one column costs little", async () => {
  const { repo, server } = await createRepository({}, {});
  await repo.succeed(python, ['-c', WRITE]);
  await repo.s3lfs('track', 'data', 'wide.parquet');
  await repo.commit();
  await repo.git('tag', 'v1.0');
  const clone = await repo.clone();
  const run = async (...args) => (await clone.s3lfs('serve', '--', python, ...args)).stdout;
  for (const [modules, script] of Object.entries(READS))
    expect(await run('-c', `import ${modules}\n${script}`), modules).toBe('4950\n');
  expect(
    await run(fileURLToPath(new URL('../../examples/count-rows.py', import.meta.url)), 'v1.0'),
  ).toContain('cat 50');
  const column = await server.measure(() =>
    run(
      '-c',
      'import pyarrow.parquet as p; print(len(p.read_table("s3://repo/v1.0/wide.parquet", columns=["c7"])))',
    ),
  );
  expect([column.result, column.received < 1.5e6]).toEqual(['100000\n', true]);
});

test.skipIf(!hasProgram('rclone'))(
  'rclone copies a revision, and mounts one where the system can',
  async () => {
    const files = { 'data/a b+c.bin': noise(3 * MiB), 'data/in/é.txt': 'text' };
    const { clone } = await createClones(files);
    await clone.s3lfs('serve', '--', 'rclone', 'copy', 's3lfs:repo/main/data', '../copy/data');
    clone.in('../copy').expectFiles(files);
    if (!existsSync('/dev/fuse') || !hasProgram('fusermount3')) return;
    const script = `mkdir ../view; rclone mount --read-only s3lfs:repo/main ../view &
    for _ in $(seq 100); do [ -e ../view/data ] || sleep 0.1; done
    diff -r ../view/data ../copy/data; same=$?; fusermount3 -u ../view; wait; exit $same`;
    await clone.s3lfs('serve', '--', 'sh', '-c', script);
  },
);
