// Bundles the CLI, the library and the worker into dist/. The package has no runtime dependencies,
// so an install keeps working on Node 20 whatever later versions of the AWS SDK require.
import { build } from 'esbuild';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

// The bundled CommonJS packages expect these two; piscina finds dist/worker.js through __dirname.
const commonJsGlobals = [
  "import{createRequire as __createRequire}from'node:module'",
  "import{fileURLToPath as __toPath}from'node:url'",
  'const require=__createRequire(import.meta.url)',
  "const __dirname=__toPath(new URL('.',import.meta.url));",
].join(';');

const { metafile } = await build({
  entryPoints: {
    program: 'src/cli/program.ts',
    hook: 'src/cli/hook.ts',
    index: 'src/index.ts',
    transfer: 'src/transfer.ts',
    tasks: 'src/engine/worker.ts',
    worker: 'node_modules/piscina/dist/worker.js',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  // An optional native add-on of piscina's, for a feature that s3lfs does not use.
  external: ['@napi-rs/nice'],
  banner: { js: commonJsGlobals },
  define: { VERSION: JSON.stringify(JSON.parse(readFileSync('package.json', 'utf8')).version) },
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});

await build({
  entryPoints: ['src/cli/s3lfs.ts'],
  outfile: 'dist/s3lfs.cjs',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  external: ['./program.js', './hook.js'],
  minify: true,
  logLevel: 'warning',
});

const packages = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const notices = [...packages].filter(existsSync).map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
});
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', notices.sort().join(`\n${'-'.repeat(80)}\n`));
