// What may import what. docs/design.md says what each folder is for.

/** A folder may import only from those after it. Folders that share a line may not import each other. */
const layers = [
  'cli|page',
  'hooks|serve',
  'operations|manager',
  'clone/upkeep|clone/reading',
  'clone/lfs',
  'clone/files',
  'clone/entries',
  'clone/locks',
  'clone/remote',
  'clone/copies',
  'clone/assets',
  'clone/history',
  'clone/session',
  'clone/settings',
  'manifest|dvc',
  'local',
  'worktree',
  'git',
  'store',
  'bucket',
  'engine',
  'chunks|backend',
  'support',
];

const inside = (folders) => `^src/(${folders.join('|')})/`;

module.exports = {
  forbidden: [
    { name: 'no-circles', from: {}, to: { circular: true } },
    ...layers.map((layer, index) => ({
      name: 'imports-point-down',
      from: { path: inside([layer]) },
      to: { path: `${inside(layers.slice(0, index + 1))}|^src/[^/]+$`, pathNot: '^src/$1/' },
    })),
    {
      name: 'groups-of-operations-stand-alone',
      from: { path: '^src/operations/([^/]+)/' },
      to: { path: '^src/operations/', pathNot: '^src/operations/$1/' },
    },
    {
      name: 'the-store-has-one-door',
      from: { pathNot: '^src/store/' },
      to: { path: '^src/store/', pathNot: '^src/store/index\\.ts$' },
    },
    {
      name: 'only-the-door-chooses-a-format',
      from: { path: '^src/store/', pathNot: '^src/store/(format/|index\\.ts$)' },
      to: { path: '^src/store/format/', pathNot: '^src/store/format/format\\.ts$' },
    },
    {
      name: 'only-a-format-knows-its-codec-and-keys',
      from: { path: '^src/store/(packed|records)/' },
      to: { path: '^src/(chunks/(codec|gzip)\\.ts$|store/plain/)' },
    },
    {
      name: 'every-folder-is-a-layer',
      from: { path: '^src/.+/', pathNot: inside(layers) },
      to: {},
    },
    { name: 'every-folder-is-a-layer', from: {}, to: { path: '^src/.+/', pathNot: inside(layers) } },
  ].map((rule) => ({ ...rule, severity: 'error' })),
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
