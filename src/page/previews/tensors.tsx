import type { FileInfo } from '../../serve/browse/answers.js';
import { isList, isRecord, sum, textIn } from '../../support/collections.js';
import { count, formatBytes, withCommas } from '../../support/units.js';
import { Await } from '../parts.js';
import { rawUrl, readBytes, useLoad } from '../server.js';
import { Table } from './table.js';

/** The format's own limit. */
const MAX_HEADER_BYTES = 100_000_000;
const MAX_ROWS = 5000;

/** A safetensors file starts with the length of a JSON object, and then that object, which describes each tensor. */
async function readTensors(file: FileInfo, signal: AbortSignal) {
  const invalid = new Error('This is not a safetensors file.');
  const start = await readBytes(file, 0, 8, signal);
  const length = start.length === 8 ? Number(new DataView(start.buffer).getBigUint64(0, true)) : 0;
  if (length === 0 || length > MAX_HEADER_BYTES) throw invalid;
  const text = new TextDecoder().decode(await readBytes(file, 8, length, signal));
  let header: unknown;
  try {
    header = JSON.parse(text);
  } catch {
    throw invalid;
  }
  if (!isRecord(header)) throw invalid;
  return Object.entries(header).flatMap(([name, fields]) => {
    if (name === '__metadata__' || !isRecord(fields)) return [];
    const numbers = (value: unknown) => (isList(value) ? value.map(Number) : []);
    const [shape, [first = 0, end = 0]] = [numbers(fields.shape), numbers(fields.data_offsets)];
    return {
      name,
      type: textIn(fields, 'dtype'),
      shape,
      values: shape.reduce((a, b) => a * b, 1),
      bytes: end - first,
    };
  });
}

export function Tensors({ file }: { file: FileInfo }) {
  return (
    <Await value={useLoad(rawUrl(file), (signal) => readTensors(file, signal))}>
      {(tensors) => (
        <Table
          head={['Tensor', 'Type', 'Shape', 'Values', 'Size']}
          rows={tensors
            .slice(0, MAX_ROWS)
            .map(({ name, type, shape, values, bytes }) => [
              name,
              type,
              shape.join(' × ') || 'scalar',
              withCommas(values),
              formatBytes(bytes),
            ])}
          caption={`${count(tensors.length, 'tensor')}, ${count(
            sum(tensors, ({ values }) => values),
            'value',
          )}${tensors.length > MAX_ROWS ? `; the first ${withCommas(MAX_ROWS)} are shown` : ''}`}
        />
      )}
    </Await>
  );
}
