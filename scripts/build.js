// Bundles the CLI, the library and the worker into dist/. The package has no runtime dependencies,
// so an install keeps working on Node 20 whatever later versions of the AWS SDK require.
import { build, transform } from 'esbuild';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  legalComments: 'none',
};
const modules = {
  ...common,
  splitting: true,
  format: 'esm',
  mainFields: ['module', 'main'],
  // An optional native add-on of piscina's, for a feature that s3lfs does not use.
  external: ['@napi-rs/nice'],
  plugins: [embedWebAssembly()],
  define: { VERSION: JSON.stringify(JSON.parse(readFileSync('package.json', 'utf8')).version) },
  minifyWhitespace: true,
  minifySyntax: true,
};

// The libraries. Bundled CommonJS packages expect `require`, and piscina finds its worker.js through `__dirname`.
await build({
  ...modules,
  entryPoints: ['src/index.ts', 'src/transfer.ts'],
  outdir: 'dist',
  banner: {
    js: [
      "import{createRequire as __createRequire}from'node:module'",
      "import{fileURLToPath as __toPath}from'node:url'",
      'const require=__createRequire(import.meta.url)',
      "const __dirname=__toPath(new URL('code',import.meta.url));",
    ].join(';'),
  },
});

// The command and the threads, in the form that `loadPrecompiled` takes.
const { metafile, outputFiles } = await build({
  ...modules,
  entryPoints: { program: 'src/cli/program.ts', hook: 'src/cli/hook.ts', tasks: 'src/engine/worker.ts' },
  outdir: 'dist/code',
  metafile: true,
  write: false,
});
mkdirSync('dist/code');
writeFileSync('dist/code/package.json', '{"type":"commonjs"}\n');
for (const { path, text } of outputFiles) await writePrecompiled(path, text);

const script = { ...common, format: 'cjs', external: modules.external, minify: true };
await build({ ...script, entryPoints: ['src/cli/s3lfs.ts'], outfile: 'dist/s3lfs.cjs' });
await build({
  ...script,
  entryPoints: ['node_modules/piscina/dist/worker.js'],
  outfile: 'dist/code/worker.js',
});
await build({
  ...script,
  entryPoints: ['src/engine/thread.ts'],
  outfile: 'dist/thread.cjs',
  // So that `import` too finds the function as the default export.
  footer: { js: 'module.exports=module.exports.default;' },
});

// What `s3lfs browse` and `s3lfs app` send to the browser. The page's worker loads each decoder when it needs it.
const forBrowser = {
  ...common,
  platform: 'browser',
  target: 'es2022',
  outdir: 'dist/code',
  minify: true,
  metafile: true,
};
const page = await build({
  ...forBrowser,
  entryPoints: [
    { in: 'src/page/main.tsx', out: 'page' },
    { in: 'src/page/style/page.css', out: 'page' },
  ],
});
const decoders = await build({
  ...forBrowser,
  entryPoints: { 'page-worker': 'src/page/decode/worker.ts' },
  format: 'esm',
  splitting: true,
  chunkNames: 'page-[name]-[hash]',
});

/** The zstd package reads its WebAssembly from its own folder, which neither a bundle nor a single executable has. */
function embedWebAssembly() {
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^fs\/promises$/ }, ({ importer, resolveDir }) =>
      importer.includes('zstd-wasm')
        ? { path: 'zstd', namespace: 'embedded', pluginData: resolveDir }
        : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'embedded' }, ({ pluginData }) => {
      const base64 = readFileSync(join(pluginData, 'zstd.wasm'), 'base64');
      return { contents: `export const readFile = async () => Buffer.from('${base64}', 'base64');` };
    });
  };
  return { name: 'embed-webassembly', setup };
}

async function writePrecompiled(filename, text) {
  const { code } = await transform(text, {
    format: 'cjs',
    target: 'node20',
    minifyWhitespace: true,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__url' },
  });
  const places =
    "const __url=require('node:url').pathToFileURL(__dist+'/').href,__dirname=require('node:path').join(__dist,'code');";
  const source = `(function(module,require,__dist){'use strict';${places}${code}\n})`;
  // It is read as Latin-1, which is faster.
  if (/[^\0-\x7f]/.test(source)) throw new Error(`${filename} is not ASCII`);
  writeFileSync(filename, source);
  // V8 compiles a function when it is first called, unless told otherwise. It takes the result only under the usual flags.
  setFlagsFromString('--no-lazy');
  const compiled = new Script(source, { filename });
  setFlagsFromString('--lazy');
  writeFileSync(
    `${filename}.${process.version}-${process.platform}-${process.arch}`,
    compiled.createCachedData(),
  );
}

const packages = new Set(
  Object.keys({ ...metafile.inputs, ...page.metafile.inputs, ...decoders.metafile.inputs }).flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  ),
);
const notices = [...packages].filter(existsSync).map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
});
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', notices.sort().join(`\n${'-'.repeat(80)}\n`));
