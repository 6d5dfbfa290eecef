import { S3lfsError } from '../support/errors.js';
import type { Backend, Connection } from './backend.js';
import { folderBackend } from './folder/backend.js';
import type { S3Backend } from './s3/backend.js';

export async function openBackend(connection: Connection): Promise<Backend> {
  return connection.kind === 'folder' ? folderBackend(connection.folder) : openS3(connection);
}

export async function openS3(connection: Connection): Promise<S3Backend> {
  if (connection.kind === 'folder') throw new S3lfsError('internal', 'a folder cannot do this');
  // The SDK takes longer to load than most offline commands take to run.
  const { s3Backend } = await import('./s3/backend.js');
  return s3Backend(connection);
}
