const COLOURS = ['#1f6feb', '#9a6700', '#8c959f'];
const [WIDTH, LABELS, BAR, GAP, TOP] = [760, 260, 10, 10, 44];

/** An SVG with a group of bars for each row, and in it a bar for each tool's seconds. */
export function drawChart(tools, rows) {
  const scale = (WIDTH - LABELS - 50) / Math.max(...rows.flatMap(({ seconds }) => seconds));
  const group = tools.length * BAR + GAP;
  const height = TOP + rows.length * group;
  const text = (x, y, words, extra = '') => `<text x="${x.toFixed(0)}" y="${y}"${extra}>${words}</text>`;
  const bar = (x, y, width, tool) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 1}" fill="${COLOURS[tool]}"/>`;
  const legend = tools.flatMap((name, tool) => [
    bar(LABELS + 250 + 70 * tool, 14, BAR, tool),
    text(LABELS + 264 + 70 * tool, 23, name),
  ]);
  const groups = rows.flatMap(({ title, seconds }, row) => [
    text(LABELS - 8, TOP + row * group + (tools.length * BAR) / 2 + 4, title, ' text-anchor="end"'),
    ...seconds.flatMap((amount, tool) => {
      const y = TOP + row * group + tool * BAR;
      return [
        bar(LABELS, y, amount * scale, tool),
        text(LABELS + amount * scale + 4, y + BAR - 2, amount.toFixed(1), ' font-size="9"'),
      ];
    }),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(12, 23, 'Seconds on the reference link; shorter is better', ' font-weight="bold"'),
    ...legend,
    ...groups,
    '</svg>\n',
  ].join('\n');
}
