// There is no Windows git to run under Wine. Loaded with --require, this file has Node run itself in git's place.
// Run so, it passes the call to the Linux git, through the server that S3LFS_TEST_RELAY names.
const processes = require('node:child_process');
const { readFileSync } = require('node:fs');

if (process.argv[1] === __filename) {
  const [hasInput, ...args] = process.argv.slice(2);
  const input = hasInput === 'true' ? readFileSync(0, 'base64') : '';
  const body = JSON.stringify({ args, input, cwd: process.cwd(), index: process.env.GIT_INDEX_FILE });
  require('node:http')
    .request(process.env.S3LFS_TEST_RELAY, { method: 'POST' }, async (response) => {
      const { status, stdout, stderr } = JSON.parse(Buffer.concat(await response.toArray()));
      process.stdout.write(Buffer.from(stdout, 'base64'));
      process.stderr.write(stderr);
      process.exitCode = status;
    })
    .end(body);
} else {
  for (const name of ['spawn', 'spawnSync', 'execFileSync']) {
    const real = processes[name];
    processes[name] = (program, args, ...rest) => {
      if (program !== 'git') return real(program, args, ...rest);
      const hasInput = args.some((each) => /^(--stdin|--index-info|--batch)/.test(each));
      return real(process.execPath, [__filename, String(hasInput), ...args], ...rest);
    };
  }
}
