import { copiesIn, entriesAt, entriesIn, filesIn, git } from './looks.js';
import { readable } from './readable.js';
import { LockOracle } from './lock-oracle.js';
import { cloneOf, insist, TREES } from './team.js';

/** What the team may expect, from what its people did. Every edit has other bytes, so a hash tells where it came from. */
export class Oracle {
  /** For each edit: the work tree that made it, and the versions that it was made from. */
  edits = new Map();
  /** For each work tree, the edits that no manifest has named yet. */
  unrecorded = new Map(TREES.map((tree) => [tree, new Set()]));
  /** For each work tree, what was last seen at each path. */
  lastSeen = new Map(TREES.map((tree) => [tree, new Map()]));
  /** Versions that the store lost, or that were pushed and then taken off the remote. */
  excused = new Set();
  published = new Set();
  purged = new Set();
  /** The clone of each version that was pushed with --no-verify. The bucket may lack it, and that clone may not. */
  unchecked = new Map();
  /** For each lockable path, the last version whose push released a lock. */
  handovers = new Map();

  constructor(team) {
    this.team = team;
    this.locks = new LockOracle(team);
    this.checkAll();
  }

  observe(tree) {
    for (const [path, hash] of filesIn(this.team, tree)) this.lastSeen.get(tree).set(path, hash);
  }

  /** The user has written to `path`. */
  edited(tree, path) {
    const before = this.lastSeen.get(tree).get(path);
    const hash = filesIn(this.team, tree).get(path);
    this.edits.set(hash, { tree, from: [before, ...(this.edits.get(before)?.from ?? [])] });
    this.discard(tree, path);
    this.unrecorded.get(tree).add(hash);
    this.lastSeen.get(tree).set(path, hash);
  }

  discard(tree, path) {
    this.unrecorded.get(tree).delete(this.lastSeen.get(tree).get(path));
  }

  /** No tip changes an asset that its author did not edit. `named` is a file that the user chose by name. */
  checkRecorded(tree, before, named) {
    const after = entriesIn(this.team, tree);
    for (const [path, hash] of after) {
      // Naming a file settles its conflict, also if it is then unstaged.
      if (path === named) this.edits.get(hash)?.from.push(before.get(path));
      if (hash === before.get(path) || path === named || !before.has(path)) continue;
      const edit = this.edits.get(hash);
      insist(edit?.tree === tree, `${tree} recorded ${path}, and did not edit it`);
      insist(
        edit.from.includes(before.get(path)),
        `${tree} replaced a version of ${path} that its edit was not made from`,
      );
    }
    for (const [path, hash] of before) {
      const seen = this.lastSeen.get(tree).get(path);
      const wasHere = seen === hash || this.edits.get(seen)?.from.includes(hash);
      const hasMoved = [...after.values()].includes(hash);
      insist(
        after.has(path) || wasHere || hasMoved,
        `${tree} dropped a version of ${path} that it never had`,
      );
    }
  }

  /** A merge takes each side's changes, but where the user `chose` between them. */
  checkMerge(tree, chose) {
    const [merge, ours, theirs] = git(this.team, tree, 'rev-list', '-1', '--parents', 'HEAD')[0].split(' ');
    const bases = theirs && git(this.team, tree, 'merge-base', '--all', ours, theirs);
    if (bases?.length !== 1) return;
    const sides = [merge, ours, theirs, ...bases].map((commit) => entriesAt(this.team, tree, commit));
    // An edit follows a file that the other side has moved, so it may be under any name.
    const [merged, first, second, original] = sides;
    const followed = new Set();
    for (const [path, hash] of original)
      for (const [mover, editor] of [
        [first, second],
        [second, first],
      ]) {
        const edit = editor.get(path);
        if (mover.has(path) || merged.has(path) || edit === undefined || edit === hash) continue;
        insist(
          chose || [...merged.values()].includes(edit),
          `the merge in ${tree} lost an edit to the moved ${path}`,
        );
        for (const each of [path, ...[...mover.keys()].filter((name) => !original.has(name))])
          followed.add(each);
      }
    for (const path of new Set(sides.flatMap((entries) => [...entries.keys()]))) {
      if (followed.has(path)) continue;
      const [result, mine, other, base] = sides.map((entries) => entries.get(path));
      const changes = [...new Set([mine, other])].filter((hash) => hash !== base);
      // The commit that ends a conflict also records edits.
      if (chose && (changes.length === 2 || this.edits.get(result)?.tree === tree)) continue;
      insist(
        changes.length < 2 && result === (changes.length > 0 ? changes[0] : base),
        `the merge in ${tree} lost a change to ${path}`,
      );
    }
  }

  /** After a hook has run, a file that is none of this clone's own work is what the manifest names. */
  checkInStep(tree, excepted) {
    const [files, stored] = [filesIn(this.team, tree), readable(this.team)];
    for (const [path, hash] of entriesIn(this.team, tree)) {
      const onDisk = files.get(path);
      if (
        onDisk === hash ||
        !stored.hasAt(path, hash) ||
        excepted.has(path) ||
        this.edits.get(onDisk)?.tree === tree
      )
        continue;
      insist(
        false,
        `${path} in ${tree} is ${onDisk ? 'another version' : 'missing'}, although the hooks have run`,
      );
    }
  }

  remoteTips() {
    return git(this.team, 'remote.git', 'for-each-ref', '--format=%(objectname)');
  }

  /** Every accepted push checks out, but for what the remote's tips already named and the store had lost. */
  checkPush(formerTips) {
    const hashesAt = (tips) => tips.flatMap((tip) => [...entriesAt(this.team, 'remote.git', tip)]);
    const known = new Set(hashesAt(formerTips).map(([, hash]) => hash));
    const stored = readable(this.team);
    for (const [path, hash] of hashesAt(this.remoteTips()))
      insist(
        stored.hasAt(path, hash) || known.has(hash) || this.purged.has(hash),
        `a push was accepted, and the bucket lacks ${path}`,
      );
  }

  /** Runs `damage`, and excuses what that makes unreadable. */
  losing(damage) {
    const before = readable(this.team);
    damage();
    const after = readable(this.team);
    for (const hash of before) if (!after.has(hash)) this.excused.add(hash);
  }

  /** Each version that a clone's branches, stashes or manifests name, with a place where one does. */
  namedIn(tree) {
    const stashes = git(this.team, tree, 'rev-list', '-g', '--ignore-missing', 'refs/stash');
    const named = new Map();
    for (const commit of git(this.team, tree, 'rev-list', '--branches', 'HEAD', ...stashes))
      for (const [path, hash] of entriesAt(this.team, tree, commit)) named.set(hash, { path, commit });
    if (tree !== 'remote.git')
      for (const [path, hash] of entriesIn(this.team, tree)) named.set(hash, { path });
    return named;
  }

  /** Every version that someone saved and did not discard can be had back. */
  checkAll(trees = TREES) {
    const { team } = this;
    const stored = readable(team);
    for (const hash of this.purged)
      insist(!stored.has(hash), 'a version that was purged is in the bucket again');
    this.locks.check();
    const pushed = this.namedIn('remote.git');
    for (const hash of this.published) if (!pushed.has(hash)) this.excused.add(hash);
    for (const [hash, { path }] of pushed) {
      this.published.add(hash);
      insist(
        stored.has(hash) || this.excused.has(hash) || this.unchecked.has(hash),
        `the remote names a version of ${path} that the bucket lacks`,
      );
    }
    for (const tree of trees) {
      const [files, named] = [filesIn(team, tree), this.namedIn(tree)];
      const siblings = TREES.filter((other) => cloneOf(other) === cloneOf(tree));
      const local = new Set([
        ...siblings.flatMap((other) => [...filesIn(team, other).values()]),
        ...copiesIn(team, cloneOf(tree)),
      ]);
      for (const [hash, { path }] of named)
        insist(
          stored.has(hash) ||
            local.has(hash) ||
            this.excused.has(hash) ||
            (this.unchecked.get(hash) ?? cloneOf(tree)) !== cloneOf(tree),
          `${tree} has lost a version of ${path}`,
        );
      const unrecorded = this.unrecorded.get(tree);
      for (const hash of unrecorded) {
        if (named.has(hash)) unrecorded.delete(hash);
        else insist([...files.values()].includes(hash), `${tree} has lost an edit`);
      }
      this.observe(tree);
    }
  }
}
