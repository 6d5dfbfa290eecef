import { createHash, randomUUID } from 'node:crypto';
import { keptHeaders, receive, refusal } from './s3-objects.js';
import { escape, s3Error, tag, xml } from './s3-xml.js';

/** As strict as the strictest store: all parts but the last must be equal, and of 5 MiB or more. */
export function multipart(store, request) {
  const { uploads, objects, options } = store;
  const { method, key, query, headers } = request;
  if (options.noMultipart) return s3Error(501, 'NotImplemented');
  if (!key) return listUploads(store, query);
  if ('uploads' in query) {
    const id = randomUUID();
    const refused = refusal(store, request);
    if (!refused)
      uploads.set(id, { id, key, started: store.now(), headers: keptHeaders(headers), parts: new Map() });
    return refused ?? xml(tag('InitiateMultipartUploadResult', tag('UploadId', id)));
  }
  const upload = uploads.get(query.uploadId);
  if (upload?.key !== key) return s3Error(404, 'NoSuchUpload');
  if (method === 'PUT')
    return receive(store, request, (part) => upload.parts.set(Number(query.partNumber), part));
  if (method === 'GET') return listParts(store, upload, query);
  if (method === 'DELETE') return (uploads.delete(upload.id), { status: 204 });

  const listed = request.body.toString().match(/<Part>.*?<\/Part>/g);
  const stored = listed.map((part) => upload.parts.get(Number(/<PartNumber>(\d+)/.exec(part)[1])));
  if (stored.some((part, index) => !part || !listed[index].includes(part.etag.slice(1, -1))))
    return s3Error(400, 'InvalidPart');
  const parts = stored.map(({ body }) => body);
  const isUneven = ({ length }) => length < 5 << 20 || length !== parts[0].length;
  if (parts.slice(0, -1).some(isUneven) || parts.at(-1).length > parts[0].length)
    return s3Error(400, 'EntityTooSmall');
  const digests = Buffer.from(stored.map((part) => part.etag.slice(1, -1)).join(''), 'hex');
  const etag = `"${createHash('md5').update(digests).digest('hex')}-${parts.length}"`;
  objects.set(key, {
    body: Buffer.concat(parts),
    parts,
    etag,
    modified: store.now(),
    headers: upload.headers,
  });
  uploads.delete(upload.id);
  return xml(tag('CompleteMultipartUploadResult', tag('ETag', etag)));
}

function listUploads({ uploads, options }, { prefix = '', 'upload-id-marker': after = '' }) {
  const all = [...uploads.values()]
    .filter(({ key, id }) => key.startsWith(prefix) && id > after)
    .sort((a, b) => (a.id < b.id ? -1 : 1));
  const page = all.slice(0, options.pageSize ?? 1000);
  return xml(
    tag(
      'ListMultipartUploadsResult',
      tag('IsTruncated', all.length > page.length),
      tag('NextUploadIdMarker', page.at(-1)?.id ?? ''),
      ...page.map(({ key, id, started }) =>
        tag('Upload', tag('Key', escape(key)), tag('UploadId', id), tag('Initiated', started.toISOString())),
      ),
    ),
  );
}

function listParts({ options }, { parts }, { 'part-number-marker': after = 0 }) {
  const all = [...parts].filter(([number]) => number > after).sort(([a], [b]) => a - b);
  const page = all.slice(0, options.pageSize ?? 1000);
  return xml(
    tag(
      'ListPartsResult',
      tag('IsTruncated', all.length > page.length),
      tag('NextPartNumberMarker', page.at(-1)?.[0] ?? 0),
      ...page.map(([number, { etag }]) => tag('Part', tag('PartNumber', number), tag('ETag', etag))),
    ),
  );
}
