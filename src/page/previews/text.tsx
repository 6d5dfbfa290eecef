import type { FileInfo } from '../../serve/browse/answers.js';
import { count, formatBytes, KiB } from '../../support/units.js';
import { Await } from '../parts.js';
import { rawUrl, readBytes, useLoad } from '../server.js';
import { decodeStart, readTable } from './read-table.js';
import { Table } from './table.js';

const HEAD_BYTES = 256 * KiB;
const MAX_ROWS = 100;
const MAX_COLUMNS = 200;

function useHead(file: FileInfo) {
  return useLoad(rawUrl(file), async (signal) => {
    const bytes = await readBytes(file, 0, HEAD_BYTES, signal);
    return { text: decodeStart(bytes), isWhole: bytes.length < HEAD_BYTES };
  });
}

export function Text({ file }: { file: FileInfo }) {
  return (
    <Await value={useHead(file)}>
      {({ text, isWhole }) =>
        text.includes('\0') ? (
          <p class="empty">There is no preview for this kind of file.</p>
        ) : (
          <>
            <pre class="sheet" tabIndex={0}>
              {text}
            </pre>
            {!isWhole && <p class="quiet">The first {formatBytes(HEAD_BYTES)}</p>}
          </>
        )
      }
    </Await>
  );
}

export function Rows({ file }: { file: FileInfo }) {
  return (
    <Await value={useHead(file)}>
      {({ text, isWhole }) => {
        const { head, rows: all } = readTable(text, isWhole);
        if (head.length === 0) return <p class="empty">The file is empty.</p>;
        const rows = all.slice(0, MAX_ROWS).map((row) => row.slice(0, MAX_COLUMNS));
        const start = isWhole && all.length <= MAX_ROWS ? '' : 'The first ';
        const columns = `${head.length > MAX_COLUMNS ? `${MAX_COLUMNS} of ` : ''}${count(head.length, 'column')}`;
        return (
          <Table
            head={head.slice(0, MAX_COLUMNS)}
            rows={rows}
            caption={`${start}${count(rows.length, 'row')}, ${columns}`}
          />
        );
      }}
    </Await>
  );
}
