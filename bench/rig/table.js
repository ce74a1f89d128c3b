/** Prints rows of the same keys as a Markdown table that also lines up on a terminal. */
export function printTable(title, rows) {
  if (rows.length === 0) return;
  const heads = Object.keys(rows[0]);
  const cells = rows.map((row) => heads.map((head) => String(row[head] ?? '')));
  const widths = heads.map((head, i) => Math.max(head.length, ...cells.map((c) => c[i].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`\n${title}\n`);
  for (const line of [heads, rule, ...cells]) {
    console.log(`| ${line.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`);
  }
}
