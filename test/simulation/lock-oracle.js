import { locksIn } from './looks.js';
import { emailOf, insist } from './team.js';

/** A lock has one holder, who was told so, and who keeps it until told otherwise or until someone breaks it. */
export class LockOracle {
  /** The address of whoever was last told that they have a path's lock. */
  told = new Map();
  /** The people whose last command on locks was killed or cut off, and who may so have one more or one less. */
  unsure = new Set();

  constructor(team) {
    this.team = team;
    team.onOutput = (tree, output) => {
      const [, lines = ''] = /released your locks.*\n((?: {2}.*\n)*)/.exec(output) ?? [];
      for (const path of lines.match(/\S+/g) ?? []) this.released(tree, path);
    };
  }

  granted(tree, path) {
    const [holder, email] = [this.told.get(path), emailOf(tree)];
    insist(
      [undefined, email].includes(holder) || this.unsure.has(holder),
      `two people were given the lock on ${path}`,
    );
    this.told.set(path, email);
  }

  released(tree, path) {
    if (this.told.get(path) === emailOf(tree)) this.told.delete(path);
  }

  /** This person's command has ended by itself, and so has given back any lock that they were never told of. */
  settled(tree) {
    this.unsure.delete(emailOf(tree));
  }

  check() {
    const held = locksIn(this.team);
    for (const [path, email] of this.told) {
      if (this.unsure.has(email) && held.get(path) !== email) this.told.delete(path);
      else insist(held.get(path) === email, `${email} has lost the lock on ${path}`);
    }
    for (const [path, email] of held)
      insist(
        this.told.get(path) === email || this.unsure.has(email),
        `${email} holds the lock on ${path}, and was not told so`,
      );
  }
}
