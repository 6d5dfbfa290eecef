import Papa from 'papaparse';
import type { FileInfo } from '../../serve/browse/answers.js';
import { count, formatBytes, KiB } from '../../support/units.js';
import { Await } from '../parts.js';
import { rawUrl, readBytes, useLoad } from '../server.js';
import { Table } from './table.js';

const HEAD_BYTES = 256 * KiB;
const MAX_ROWS = 100;
const MAX_COLUMNS = 200;

/** The start of a file, in UTF-8, in UTF-16 with its mark, or else as Excel saves it in the West. */
function useHead(file: FileInfo) {
  return useLoad(rawUrl(file), async (signal) => {
    const bytes = await readBytes(file, 0, HEAD_BYTES, signal);
    const mark = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
    const text = new TextDecoder(mark ?? 'utf-8').decode(bytes, { stream: true });
    return {
      text: !mark && text.includes('\ufffd') ? new TextDecoder('windows-1252').decode(bytes) : text,
      isWhole: bytes.length < HEAD_BYTES,
    };
  });
}

export function Text({ file }: { file: FileInfo }) {
  return (
    <Await value={useHead(file)}>
      {({ text, isWhole }) => (
        <>
          <pre class="sheet" tabIndex={0}>
            {text}
          </pre>
          {!isWhole && <p class="quiet">The first {formatBytes(HEAD_BYTES)}</p>}
        </>
      )}
    </Await>
  );
}

export function Rows({ file }: { file: FileInfo }) {
  return (
    <Await value={useHead(file)}>
      {({ text, isWhole }) => {
        const { data } = Papa.parse<string[]>(text, { skipEmptyLines: true });
        // The last row of a part is cut short.
        const [head, ...all] = isWhole || data.length < 2 ? data : data.slice(0, -1);
        if (!head) return <p class="empty">The file is empty.</p>;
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
