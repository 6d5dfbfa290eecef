import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GUARDS } from '../simulation/guards.js';
import { PROJECT } from '../support/world.js';

test.for(Object.keys(GUARDS))('teeth.js can still find the guard %s', (name) => {
  const [file, guard] = GUARDS[name];
  expect(readFileSync(join(PROJECT, file), 'utf8').includes(guard)).toBe(true);
});
