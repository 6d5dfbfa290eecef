const COLOURS = { error: 31, warning: 33, note: 36, hint: 2 };

/** A message after its label. On a terminal the label has a colour, and lines break between words, outside commands. */
export function labelled(label: string, message: string): string {
  const { stderr } = process;
  if (!stderr.isTTY) return `${label} ${message}`;
  const lines = [label];
  for (const word of message.match(/(?:`[^`]*`|\S)+/g) ?? []) {
    const line = lines.pop() ?? '';
    const fits = line.length + 1 + word.length <= (stderr.columns || Infinity) || line === label;
    lines.push(...(fits ? [`${line} ${word}`] : [line, `      ${word}`]));
  }
  const [, colour] = Object.entries(COLOURS).find(([name]) => label.endsWith(`${name}:`)) ?? [];
  const shown = colour !== undefined && stderr.hasColors() ? `\x1b[1;${colour}m${label}\x1b[0m` : label;
  return shown + lines.join('\n').slice(label.length);
}
