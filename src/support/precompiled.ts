import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';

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
    const script = new Script(readFileSync(filename, 'latin1'), {
      filename,
      cachedData: bytecodeOf(filename),
    });
    const builtIn = createRequire(filename);
    const require = (other: string): unknown =>
      other.startsWith('./') ? loadPrecompiled(dist, other) : builtIn(other);
    (script.runInThisContext() as Wrapper)(module, require, dist);
  }
  return module.exports;
}

function bytecodeOf(filename: string): Buffer | undefined {
  try {
    return readFileSync(`${filename}.${process.version}-${process.platform}-${process.arch}`);
  } catch {
    return undefined;
  }
}
