import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { eventually } from '@rollcall/testing/time';
import { loadSettings } from '../load-settings';
import { reloadOnEdit } from './file-watch';

it('takes up an edit that was made after the files were read, and before they were watched', async () => {
  const config = folderWith({ 'application.yml': 'a: old' });
  const reload = () => loadSettings({ config, args: [], env: {} });
  const first = reload();
  writeFileSync(join(config, 'application.yml'), 'a: newer');
  const seen = [];
  const stopping = new AbortController();
  defer(() => stopping.abort());
  void reloadOnEdit(first, {
    reload,
    apply: (edited) => void seen.push(edited.read({ a: { key: 'a', type: 'text', about: '' } }).a),
    onRefused: (error) => seen.push(error),
    signal: stopping.signal,
  });
  await eventually(() => expect(seen).toEqual(['newer']), 3_000);
});
