import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const FROM_DVC = "bring DVC's files over with `s3lfs migrate-from-dvc BUCKET PREFIX --history`";

export function usesDvc({ root }: { root: string }): boolean {
  return existsSync(join(root, '.dvc', 'config'));
}
