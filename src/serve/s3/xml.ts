import type { ServerResponse } from 'node:http';

/** An answer in S3's own terms. */
export class S3Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function element(name: string, ...children: string[]): string {
  return `<${name}>${children.join('')}</${name}>`;
}

/** Nothing for a value that is absent. */
export function field(name: string, value: string | number | boolean | null | undefined): string {
  if (value === undefined || value === null) return '';
  return element(
    name,
    String(value).replace(/[&<>"\p{Cc}]/gu, (each) => `&#${each.charCodeAt(0)};`),
  );
}

export function sendXml(response: ServerResponse, status: number, root: string, ...children: string[]): void {
  const space = root === 'Error' ? '' : ' xmlns="http://s3.amazonaws.com/doc/2006-03-01/"';
  const body = `<?xml version="1.0" encoding="UTF-8"?>\n<${root}${space}>${children.join('')}</${root}>`;
  response
    .writeHead(status, { 'content-type': 'application/xml', 'content-length': Buffer.byteLength(body) })
    .end(body);
}
