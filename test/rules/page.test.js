import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withinLimits } from '../../src/local/saves.ts';
import { decodeStart, readTable } from '../../src/page/previews/read-table.ts';

test.for([
  ['Gewicht, kg;Preis, EUR\n1,5;12,50\n', ['Gewicht, kg', 'Preis, EUR'], ['1,5', '12,50']],
  ['1,5;12,50\n', ['1', '2'], ['1,5', '12,50']],
  ['sep=;\r\na,b;c\r\n1;2\r\n', ['a,b', 'c'], ['1', '2']],
  ['# made by hand\n#\n\na,b\n1,2\n', ['a', 'b'], ['1', '2']],
  ['# x,y\n1,2\n', ['x', 'y'], ['1', '2']],
  ['#,name\n1,Åsa\n', ['#', 'name'], ['1', 'Åsa']],
  ['a,b\r\n1,2\n3,4\r5,6', ['a', 'b'], ['1', '2'], ['3', '4'], ['5', '6']],
  ['id,tags\n1,a;b\n2,"c;d, e"\n', ['id', 'tags'], ['1', 'a;b'], ['2', 'c;d, e']],
  ['a, b\tc\n1\t2\n', ['a, b', 'c'], ['1', '2']],
  ['name\nÅsa\n', ['name'], ['Åsa']],
])('the table %j is read as its writer meant', ([text, head, ...rows]) => {
  expect(readTable(text, true)).toEqual({ head, rows });
});

test('a text is Windows-1252 only if it is not UTF-8', () => {
  expect(decodeStart(Buffer.from('Åsa \ufffd'))).toBe('Åsa \ufffd');
  expect(decodeStart(Buffer.from('Åsa Å').subarray(0, -1))).toBe('Åsa ');
  expect(decodeStart(Buffer.from('Åsa', 'latin1'))).toBe('Åsa');
});

test("saves fit their limit, and no file's last goes while an earlier one of any file stays", () => {
  const save = fc.record({ path: fc.constantFrom('a', 'b', 'c'), size: fc.integer({ min: 1, max: 30 }) });
  fc.assert(
    fc.property(fc.array(save, { maxLength: 20 }), fc.nat(100), (given, limit) => {
      const all = given.map((each) => ({ ...each, root: '', sha256: String(each.size) }));
      const kept = withinLimits(all, limit, new Set());
      const bytesOf = (saves) =>
        [...new Set(saves.map(({ size }) => size))].reduce((sum, size) => sum + size, 0);
      const last = [...new Map(all.map((each) => [each.path, each])).values()];
      expect(bytesOf(kept)).toBeLessThanOrEqual(limit);
      if (bytesOf(all) <= limit) expect(kept).toEqual(all);
      if (bytesOf(last) <= limit) expect(last.every((each) => kept.includes(each))).toBe(true);
    }),
  );
});
