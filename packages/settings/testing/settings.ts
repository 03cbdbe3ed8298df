import { messagesOf } from '@rollcall/core/settings';
import { folderWith } from '@rollcall/testing/files';
import { loadSettings } from '../src';
import type { ReviewRules } from '../src/review/review-rules';
import type { Settings } from '../src/settings';

export function settingsOf(yaml: string, env = {}) {
  return loadSettings({ cwd: folderWith({ 'application.yml': yaml }), args: [], env });
}

/** The messages of a review's errors and warnings. */
export function complaintsOf(settings: Settings, rules: ReviewRules = { owned: [] }): string[] {
  const findings = settings.review(rules);
  return [...messagesOf(findings, 'error'), ...messagesOf(findings, 'warning')];
}
