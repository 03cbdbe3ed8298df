import { folderWith } from '@rollcall/testing/files';
import { loadSettings } from '../src';

export function settingsOf(yaml: string, env = {}) {
  return loadSettings({ cwd: folderWith({ 'application.yml': yaml }), args: [], env });
}
