import { entriesIn, git } from './looks.js';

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

  async write(path) {
    await this.sh(
      `mkdir -p ${path.split('/')[0]} && chmod -f u+w ${path}; echo edit ${this.play.edits++} >> ${path}`,
    );
    this.oracle.edited(this.tree, path);
  }

  /** Runs a line in which s3lfs may record files. */
  async record(line, named) {
    this.before = this.entries();
    const outcome = await this.sh(line);
    this.oracle.checkRecorded(this.tree, this.before, named);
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
    if (code === 0 && !this.isTroubled && before !== JSON.stringify([...this.entries()]))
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
      const settled = await this.sh(`s3lfs checkout ${this.pick(['--ours', '--theirs'])} --all`);
      const finish = () =>
        verb === 'rebase' ? this.sh('git rebase --continue') : this.record('git commit -q --no-edit');
      if (settled.code === 0 && (await finish()).code === 0)
        return verb === 'merge' && this.oracle.checkMerge(this.tree, true);
    }
    const { output } = await this.sh(`git ${verb} --abort`);
    if (/would be overwritten/.test(output)) throw new Error(`the ${verb} cannot be given up:\n${output}`);
  }

  async troubled(text, fault, options, step) {
    this.team.say(text);
    this.team.server.inject(/./, fault, options);
    this.isTroubled = true;
    await step(this).finally(() => this.team.server.heal());
  }
}
