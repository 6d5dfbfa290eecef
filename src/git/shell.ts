export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** For a command that the user is to type. */
export function quoteIfNeeded(text: string): string {
  return /^[\w./:@+-]+$/.test(text) ? text : shellQuote(text);
}
