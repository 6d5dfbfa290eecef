import type { Backend, Connection } from './backend.js';
import { folderBackend } from './folder-backend.js';

export async function openBackend(connection: Connection): Promise<Backend> {
  if (connection.kind === 'folder') return folderBackend(connection.folder);
  // The SDK takes longer to load than most offline commands take to run.
  const { s3Backend } = await import('./s3-backend.js');
  return s3Backend(connection);
}
