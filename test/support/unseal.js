import { createDecipheriv, createHmac } from 'node:crypto';

/** The plain text of a message, by one of the team's data keys. */
export function unseal({ dataKeys }, purpose, message) {
  const hmac = (key, ...parts) =>
    createHmac('sha256', Buffer.from(key, 'hex'))
      .update(Buffer.concat(parts.map((part) => Buffer.from(part))))
      .digest();
  const key = dataKeys.find((each) =>
    hmac(each, 's3lfs\0fingerprint').subarray(0, 4).equals(message.subarray(1, 5)),
  );
  const decipher = createDecipheriv(
    'aes-256-gcm',
    hmac(key, 's3lfs message key\0', message.subarray(5, 17)),
    message.subarray(17, 29),
  );
  decipher
    .setAAD(Buffer.concat([message.subarray(0, 29), Buffer.from(purpose)]))
    .setAuthTag(message.subarray(-16));
  return Buffer.concat([decipher.update(message.subarray(29, -16)), decipher.final()]).subarray(4);
}
