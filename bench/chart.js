const COLOURS = ['#1f6feb', '#bf8700', '#8250df', '#8c959f'];
const [WIDTH, LABELS, BAR, GAP, HEADING] = [760, 260, 9, 8, 40];

const text = (x, y, words, extra = '') => `<text x="${x.toFixed(0)}" y="${y}"${extra}>${words}</text>`;
const bar = (x, y, width, tool) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 1}" fill="${COLOURS[tool]}"/>`;

/** An SVG of panels, each to its own scale. A panel has a group of bars for each row, with a bar for each tool's seconds. */
export function drawChart(tools, panels) {
  const group = tools.length * BAR + GAP;
  const shapes = tools.flatMap((name, tool) => [
    bar(LABELS + 220 + 70 * tool, 15, BAR, tool),
    text(LABELS + 233 + 70 * tool, 23, name),
  ]);
  let top = 0;
  for (const { title, rows } of panels) {
    const scale = (WIDTH - LABELS - 50) / Math.max(...rows.flatMap(({ seconds }) => seconds));
    shapes.push(text(12, top + 23, `${title}, in seconds; shorter is better`, ' font-weight="bold"'));
    top += HEADING;
    for (const row of rows) {
      shapes.push(text(LABELS - 8, top + (tools.length * BAR) / 2 + 4, row.title, ' text-anchor="end"'));
      for (const [tool, amount] of row.seconds.entries()) {
        const y = top + tool * BAR;
        shapes.push(
          bar(LABELS, y, amount * scale, tool),
          text(LABELS + amount * scale + 4, y + BAR - 1, amount.toFixed(1), ' font-size="9"'),
        );
      }
      top += group;
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${top}" font-family="sans-serif" font-size="12" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
