import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as sea from 'node:sea';
import { Script } from 'node:vm';
import { ifPossible } from './errors.js';
import { RUNTIME } from './platform.js';

type Module = { exports: unknown };
type Wrapper = (module: Module, require: (name: string) => unknown, dist: string) => void;

const modules = new Map<string, Module>();

/**
 * Loads a module of `dist/code`, with the bytecode that the build left beside it if that is for this very Node.
 * Compiling would take a third of a short command's time, and again in each thread.
 */
export function loadPrecompiled(dist: string, name: string): unknown {
  const filename = join(dist, 'code', name);
  let module = modules.get(filename);
  if (!module) {
    modules.set(filename, (module = { exports: {} }));
    const script = new Script(readOwnFile(dist, `code/${name}`).toString('latin1'), {
      filename,
      cachedData: ifPossible(() => readOwnFile(dist, `code/${name}.${RUNTIME}`)),
    });
    const builtIn = createRequire(filename);
    const require = (other: string): unknown =>
      other.startsWith('./') ? loadPrecompiled(dist, other.slice(2)) : builtIn(other);
    (script.runInThisContext() as Wrapper)(module, require, dist);
  }
  return module.exports;
}

/** Node's access to the files inside the executable, when s3lfs is a single one. */
export function singleExecutable(): typeof sea | undefined {
  const found = (process as Partial<NodeJS.Process>).getBuiltinModule?.('node:sea');
  return found?.isSea() ? found : undefined;
}

/** A file of the package, by its path from `dist`. */
export function readOwnFile(dist: string, path: string): Buffer {
  const asset = singleExecutable()?.getRawAsset(path);
  return asset instanceof ArrayBuffer ? Buffer.from(asset) : readFileSync(join(dist, path));
}
