import { blobsIn, tagOf, TRAILER_SIZE } from '../../chunks/blob-trailer.js';
import { sha256Of } from '../../support/hash.js';
import { DELTA_LINES } from './delta-lines.js';
import { FORMAT_2 } from './format-2.js';
import type { Format } from './format.js';
import { keysWith } from './keys.js';
import { recipesAsLines } from './recipe-lines.js';

/** Its content has folders of its own, since an earlier release's cleanup would take its packs for unused. */
export const FORMAT_3: Format = {
  ...FORMAT_2,
  ...keysWith('-3'),
  ...recipesAsLines(DELTA_LINES),

  codec: { name: 'zstd' },
  overhead: TRAILER_SIZE,
  hasDeltas: true,
  newChunkFinder() {
    const tags = new Set<string>();
    return {
      add: (chunk) => void tags.add(tagOf(sha256Of(chunk))),
      find: (gap) => [...blobsIn(gap)].filter(({ tag }) => tags.has(tag)),
    };
  },
};
