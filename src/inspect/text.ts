/** A name from a file may hold line breaks or terminal escapes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\ufffd');
}

/** Aligned columns, with those that hold numbers to the right. */
export function formatTable(rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const columns = (cells[0] ?? []).map((_, column) => ({
    width: cells.reduce((width, row) => Math.max(width, row[column].length), 0),
    isNumeric: column > 0 && cells.slice(1).every((row) => /^(-?\d|-?$)/.test(row[column])),
  }));
  const pad = (cell: string, column: number): string =>
    cell[columns[column].isNumeric ? 'padStart' : 'padEnd'](columns[column].width);
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

/** RFC 4180. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function formatCsv(rows: readonly (readonly (string | number)[])[]): string {
  const field = (cell: string | number): string => {
    if (typeof cell === 'number') return String(cell);
    // Pasted text is also split at semicolons and tabs, whatever the quotes.
    const text = printable(cell).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
    return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(field).join()).join('\n');
}
