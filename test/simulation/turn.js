import { entriesIn, filesIn, git } from './looks.js';
import { emailOf } from './team.js';

/** One step's view of the team, in one work tree. */
export class Turn {
  constructor(play, tree, numbers) {
    Object.assign(this, play, { play, tree, numbers: [...numbers] });
  }

  pick(choices) {
    this.numbers.push(this.numbers.shift());
    return choices[this.numbers[0] % choices.length];
  }

  sh(line) {
    this.oracle.observe(this.tree);
    return this.team.run(this.tree, line);
  }

  entries = () => entriesIn(this.team, this.tree);
  asset = () => this.pick([...this.entries().keys(), 'data/big']);

  /** `first` is a command that the edit starts with. */
  async write(path, first = '') {
    // Git LFS leaves a pointer in place of a file that it cannot get.
    const dropPointer = this.team.isLfs ? `! grep -qs '^oid sha256' ${path} || rm ${path}; ` : '';
    await this.sh(
      `mkdir -p ${path.split('/')[0]} && chmod -f u+w ${path}; ${dropPointer}${first}echo edit ${this.play.edits++} >> ${path}`,
    );
    this.oracle.edited(this.tree, path);
  }

  /** The same numbers, for someone else. */
  other(tree = this.tree === 'ben' ? 'cy' : 'ben') {
    return new Turn(this.play, tree, this.numbers);
  }

  /** Gives whether the lock was granted. */
  async lock(path, command = 's3lfs lock') {
    const { code, output } = await this.sh(`${command} ${path}`);
    if (code === 0) this.oracle.locks.granted(this.tree, path);
    if (!this.isTroubled && (code === 0 || /not locked, because/.test(output)))
      this.oracle.locks.settled(this.tree);
    return code === 0;
  }

  /** Runs a line in which s3lfs may record files. */
  async record(line, named) {
    this.before = this.entries();
    const outcome = await this.sh(line);
    if (this.team.isLfs) return outcome;
    this.oracle.checkRecorded(this.tree, this.before, named);
    // A new file in a folder that is no longer tracked goes to git, and is git's to keep.
    for (const path of git(this.team, this.tree, 'ls-files', '--', 'data', 'sets'))
      this.oracle.discard(this.tree, path);
    return outcome;
  }

  async push(options = '') {
    const tips = this.oracle.remoteTips();
    const outcome = await this.record(`git push -q ${options}`.trim());
    this.oracle.checkPush(tips);
    return outcome;
  }

  /** Runs a git command after which the hooks should have brought the files in step. */
  async follow(line) {
    const before = JSON.stringify([...this.entries()]);
    const { code } = await this.sh(line);
    if (code === 0 && !this.isTroubled && !this.team.isLfs && before !== JSON.stringify([...this.entries()]))
      this.oracle.checkInStep(this.tree, this.play.leftAlone.get(this.tree));
    return code;
  }

  /** Merges or rebases, and settles or gives up at a conflict. */
  async combine(line) {
    const head = () => git(this.team, this.tree, 'rev-parse', 'HEAD')[0];
    const [before, verb] = [head(), / (--)?rebase/.test(line) ? 'rebase' : 'merge'];
    if ((await this.follow(line)) === 0) {
      const hasMerged =
        head() !== before && /Merge made|s3lfs:/.test(git(this.team, this.tree, 'reflog', '-1')[0]);
      if (hasMerged) this.oracle.checkMerge(this.tree);
      return;
    }
    if (git(this.team, this.tree, 'ls-files', '--unmerged').length > 0) {
      const side = this.pick(['--ours', '--theirs']);
      // Git's way to take a side also overwrites edits.
      if (this.team.isLfs)
        for (const path of filesIn(this.team, this.tree).keys()) this.oracle.discard(this.tree, path);
      const settled = await this.sh(
        this.team.isLfs ? `git checkout -q ${side} -- data && git add -u` : `s3lfs checkout ${side} --all`,
      );
      const finish = () =>
        verb === 'rebase' ? this.sh('git rebase --continue') : this.record('git commit -q --no-edit');
      if (settled.code === 0 && (await finish()).code === 0)
        return verb === 'merge' && this.oracle.checkMerge(this.tree, true);
    }
    const { output } = await this.sh(`git ${verb} --abort`);
    if (!this.team.isLfs && /would be overwritten/.test(output))
      throw new Error(`the ${verb} cannot be given up:\n${output}`);
  }

  async troubled(text, fault, options, step) {
    this.team.say(text);
    this.team.server.inject(/./, fault, options);
    this.isTroubled = true;
    this.oracle.locks.unsure.add(emailOf(this.tree));
    await step(this).finally(() => this.team.server.heal());
    this.isTroubled = false;
  }
}
