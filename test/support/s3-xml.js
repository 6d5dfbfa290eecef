export const escape = (text) => String(text).replace(/[<>&\r]/g, (c) => `&#${c.charCodeAt(0)};`);
export const unescape = (text) =>
  text.replace(
    /&(\w+|#x\w+);/g,
    (_, name) =>
      ({ lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" })[name] ??
      String.fromCodePoint(`0${name.slice(1)}`),
  );
export const tag = (name, ...children) => `<${name}>${children.join('')}</${name}>`;
export const xml = (body, status = 200, headers = {}) => ({
  status,
  headers: { 'content-type': 'application/xml', ...headers },
  body: Buffer.from(body),
});
export const s3Error = (status, code, headers, message) =>
  xml(tag('Error', tag('Code', code), message ? tag('Message', escape(message)) : ''), status, headers);
