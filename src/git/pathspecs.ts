/** Well within the command line that Windows allows. */
const MAX_PATHSPECS = 100;

/** Pathspecs for these very paths and what is under them. Where they are too many, none, which git takes for all. */
export function literally(paths: string[]): string[] {
  return paths.length > MAX_PATHSPECS || paths.includes('') ? [] : paths.map((path) => `:(literal)${path}`);
}
