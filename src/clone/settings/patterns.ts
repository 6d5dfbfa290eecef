/** Word processors and chat programs put these in place of plain quotes. */
const QUOTED = /^["'\u2018-\u201f](.*)["'\u2018-\u201f]$/s;
const MAX_CHOICES = 1000;

/** The items of a list that is parted by commas or lines. A comma in braces, or after a backslash, parts nothing. */
export function splitList(text: string): string[] {
  const items = text.match(/(?:\\.|\{[^{}\n]*\}|[^,\n])+/g) ?? [];
  return items.map((item) => item.trim().replace(QUOTED, '$1')).filter(Boolean);
}

/** Patterns as people type them, in the syntax of `.gitignore`: with Windows' backslashes, and with a shell's braces. */
export function parsePatterns(text: string): string[] | undefined {
  let patterns = splitList(text).map((item) =>
    item.replace(/\\([[\]\\ #!,{}?])?/g, (all, escaped) => (escaped ? all : '/')),
  );
  const limit = patterns.length + MAX_CHOICES;
  while (patterns.some((pattern) => BRACES.test(pattern))) {
    patterns = patterns.flatMap(expandFirst);
    if (patterns.length > limit) return undefined;
  }
  return patterns;
}

const BRACES = /(?<!\\)\{([^{}]*,[^{}]*)\}/;

function expandFirst(pattern: string): string[] {
  const choices = BRACES.exec(pattern)?.[1]?.split(',') ?? [''];
  return choices.map((choice) => pattern.replace(BRACES, () => choice.trim()));
}

/** `.xmp`, `xmp` and `*.xmp` all mean the first. */
export function parseSuffixes(text: string): string[] | undefined {
  const suffixes = splitList(text).map((item) => `.${item.replace(/^\*?\.?/, '')}`);
  return suffixes.every((suffix) => /^\.[^/\\*?]+$/.test(suffix)) ? suffixes : undefined;
}
