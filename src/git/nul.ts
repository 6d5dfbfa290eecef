/** Splits the output of a command that was given `-z`. */
export function splitNul(output: string): string[] {
  return output.split('\0').slice(0, -1);
}

export function joinNul(items: string[]): string {
  return items.map((item) => `${item}\0`).join('');
}
