// Loaded with --require, it makes Node on Linux behave as on the system that S3LFS_TEST_SYSTEM names.
// Both ignore letter case. macOS also ignores Unicode form: the disk holds the composed form, which git lists there,
// and a listing gives the decomposed one. On Windows, a scanner holds the files whose names match S3LFS_TEST_HELD.
const fs = require('node:fs');
const { basename, dirname, join, resolve } = require('node:path');

const { S3LFS_TEST_SYSTEM: system, S3LFS_TEST_HELD: held, S3LFS_TEST_TRIES: tries = '3' } = process.env;
const isMac = system === 'darwin';
const { existsSync, readdirSync } = fs;
Object.defineProperty(process, 'platform', { value: system });

function onDisk(path) {
  if (typeof path !== 'string' || existsSync(path)) return path;
  const file = resolve(isMac ? path.normalize() : path);
  const [folder, name] = [onDisk(dirname(file)), basename(file)];
  try {
    return join(
      folder,
      readdirSync(folder).find((each) => each.toLowerCase() === name.toLowerCase()) ?? name,
    );
  } catch {
    return join(folder, name);
  }
}

const refusals = new Map();
function refuseIfHeld(syscall, paths) {
  const key = [syscall, ...paths].join();
  if (!held || !paths.some((path) => new RegExp(held).test(path))) return;
  if (refusals.set(key, (refusals.get(key) ?? 0) + 1).get(key) > Number(tries)) return;
  const code = syscall === 'rename' ? 'EPERM' : 'EBUSY';
  throw Object.assign(new Error(`${code}: ${syscall} '${paths.join("' -> '")}'`), { code, syscall });
}

const ONE_PATH =
  'access chmod exists lstat mkdir open readFile readdir rm rmdir stat unlink utimes writeFile';
for (const call of [...ONE_PATH.split(' '), 'copyFile', 'link', 'rename']) {
  const count = ONE_PATH.split(' ').includes(call) ? 1 : 2;
  const wrap =
    (real) =>
    (...args) => {
      const paths = args.slice(0, count).map(onDisk);
      if (call === 'rename' && paths[0] === paths[1]) paths[1] = join(dirname(paths[0]), basename(args[1]));
      if (/rename|unlink|open|copyFile/.test(call)) refuseIfHeld(call, paths);
      const result = real(...paths, ...args.slice(count));
      if (call !== 'readdir' || !isMac || !Array.isArray(result)) return result;
      return result.map((each) =>
        typeof each === 'string'
          ? each.normalize('NFD')
          : Object.assign(each, { name: each.name.normalize('NFD') }),
      );
    };
  fs[`${call}Sync`] = wrap(fs[`${call}Sync`]);
  const promised = fs.promises[call] && wrap(fs.promises[call]);
  if (promised) fs.promises[call] = async (...args) => promised(...args);
}
