import { Decrypter } from 'age-encryption';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { KiB, noise } from '../support/data.js';
import { createWorld } from '../support/world.js';

/** `linked` is a second work tree of ana's. Ben's clone is shallow, and cy's is partial. */
export const TREES = ['ana', 'linked', 'ben', 'cy'];

export const cloneOf = (tree) => (tree === 'linked' ? 'ana' : tree);
export const emailOf = (tree) => `${cloneOf(tree) === 'ana' ? 'test' : tree}@example.com`;

/** Seed 1 plays the first, seed 2 the second, and so on round. */
export const KINDS = ['sharded', 'flat', 'plain', 'Git LFS'];

/** Seeds below 1000 play the first, those below 2000 the second, and so on round. */
export const FORMATS = [
  'format 2',
  'format 3',
  'an upgrade to format 3',
  'encryption',
  'a move to encryption',
];

/** A lockable text that git itself holds. */
export const SCENE = 'game/c-scene';

export function insist(condition, complaint) {
  if (!condition) throw new Error(complaint);
}

/** Long enough for git to take a shard whose folder has moved for the same file renamed. */
const LONG = 'with-a-name-that-is-long-enough-to-make-two-shards-alike';

/** Clones of one repository, worked on through a shell whose lines are kept. */
export class Team {
  script = [];
  /** That of the store which the remote's default branch names. */
  prefix = 'project';
  /** Of every keyring that the bucket has had. */
  dataKeys = [];

  static async create(kind, format) {
    const team = Object.assign(new Team(), await createWorld({}), { kind, isLfs: kind === 'Git LFS' });
    const files = Object.fromEntries(
      ['a', 'b', 'c', 'd'].map((name) => [`data/${name}-${LONG}`, `${name}\n`]),
    );
    team
      .folder('ana')
      .write({ ...files, 'data/big': noise((format === 'format 2' ? 300 : 1100) * KiB), [SCENE]: 'scene\n' });
    team.folder('.').write({
      'note-pid.cjs': `require('fs').writeFileSync(${JSON.stringify(join(team.home, 'pid'))}, String(process.pid))`,
    });
    const remote = `file://${team.home}/remote.git`;
    const place = `${team.bucket.name} project --create-bucket ${{ 'format 3': '--format 3', encryption: '--encrypt' }[format] ?? ''}`;
    const start = team.isLfs
      ? `git config --global lfs.skipdownloaderrors true; git config --global lfs.transfer.maxretries 1
        s3lfs lfs install; s3lfs lfs init ${place}
        printf '%s filter=lfs -text\\n' 'data/*' 'sets/*' > .gitattributes; echo '[cd]-* lockable' >> .gitattributes`
      : `s3lfs init ${place} ${kind === 'plain' ? '--layout plain' : ''}; ${kind === 'sharded' ? 's3lfs shard;' : ''} s3lfs install
        echo 'lockable: ["[cd]-*"]' >> .s3lfsconfig; git add -A; git commit -qm start; s3lfs track data`;
    const { code, output } = await team.run(
      '.',
      `set -e
      git config --global uploadpack.allowFilter true; git config --global uploadpack.allowAnySHA1InWant true
      git config --global gc.auto 0; git config --global push.default current
      git init -q --bare remote.git; cd ana; git init -q; git remote add origin ${remote}
      ${start}; git add -A; git commit -qm assets
      git branch topic; git branch side; git push -qu origin main topic side; git worktree add -q ../linked; cd ..
      git clone -q --depth 1 --no-single-branch ${remote} ben; git clone -q --filter=blob:none ${remote} cy
      git clone -q -c 'lfs.fetchexclude=*' ${remote} ops
      for each in ben cy; do (cd $each; git config user.email $each@example.com; ${team.isLfs ? '' : 's3lfs install; s3lfs sync'}); done`,
    );
    if (code !== 0) throw new Error(output);
    await team.learnKeys();
    team.script = [`# A team of the kind "${kind}", in ${format}, with the clones that Team.create makes.`];
    return team;
  }

  get objects() {
    return this.server.objectsOf(this.bucket.name);
  }

  async learnKeys() {
    for (const [, { body }] of [...this.objects].filter(([key]) => key.includes('/keyring/'))) {
      const decrypter = new Decrypter();
      decrypter.addIdentity(this.folder('s3lfs').text('identity').trim());
      this.dataKeys = [
        ...new Set([...this.dataKeys, ...JSON.parse(await decrypter.decrypt(body, 'text')).dataKeys]),
      ];
    }
  }

  /** Notes something that a shell cannot do. */
  say(text) {
    this.script.push(`# ${text}`);
  }

  async run(tree, line) {
    this.script.push(`(cd ${tree} && ${line})`);
    const env = { ...this.env, NODE_OPTIONS: `--require ${join(this.home, 'note-pid.cjs')}` };
    const child = spawn('sh', ['-c', `exec 2>&1; ${line}`], {
      cwd: join(this.home, tree),
      env,
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    const [pieces, [code]] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
    const output = Buffer.concat(pieces).toString();
    if (process.env.VERBOSE) console.log(`${this.script.at(-1)} => ${code}\n${output}`);
    if (/^\s+at .*:\d+:\d+\)?$|fault in s3lfs/m.test(output)) throw new Error(`s3lfs crashed:\n${output}`);
    this.onOutput?.(tree, output);
    return { code, output };
  }

  dropStore(prefix) {
    this.say(`the store ${prefix} is deleted`);
    for (const key of this.objects.keys()) if (key.startsWith(`${prefix}/`)) this.objects.delete(key);
  }

  /** Kills the s3lfs that started last, which is the one whose request is waiting. */
  kill() {
    process.kill(Number(fs.readFileSync(join(this.home, 'pid'), 'utf8')), 'SIGKILL');
  }
}
