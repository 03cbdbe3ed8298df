import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { silentLogger } from '@rollcall/core/logging';
import { defer } from '@rollcall/testing/cleanup';
import { certificate, folderWith } from '@rollcall/testing/files';
import { eventually } from '@rollcall/testing/time';
import { Renewal } from './certificates';

it('takes up a certificate that is renewed just as the old one has been read', async () => {
  const [first, second] = await Promise.all([certificate('first'), certificate('second')]);
  const file = join(folderWith({ 'pair.json': JSON.stringify(first) }), 'pair.json');
  const applied = [];
  const renewal = new Renewal('The certificate', first, (renewed) => applied.push(renewed), silentLogger);
  defer(() => renewal.stop());
  renewal.follow({
    files: [file],
    read() {
      const pair = JSON.parse(readFileSync(file, 'utf8'));
      if (pair.cert === first.cert) writeFileSync(file, JSON.stringify(second, null, 2));
      return pair;
    },
  });
  await eventually(() => expect(applied).toEqual([second]), 3_000);
});
