import { readFileSync } from 'node:fs';
import type { AccessControl, Handler } from '@rollcall/core';
import { orUndefined } from '@rollcall/core/errors';
import { splitTarget } from '@rollcall/wire/messages';
import { sendBody, sendText } from '@rollcall/wire/serving';

const FILES = [
  { path: '/', name: 'index.html', type: 'text/html' },
  { path: '/dashboard.js', name: 'dashboard.js', type: 'text/javascript' },
  { path: '/dashboard.css', name: 'dashboard.css', type: 'text/css' },
  { path: '/icon.svg', name: 'icon.svg', type: 'image/svg+xml' },
];

/** The page may load only its own files, cannot be framed, and cannot turn text into markup. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');
const HEADERS = { 'content-security-policy': POLICY, 'referrer-policy': 'no-referrer', 'cache-control': 'no-cache' };

/** Serves the dashboard's files to those who may read the registry, and passes everything else on. */
export function serveDashboard(access: AccessControl, otherwise: Handler): Handler {
  const files = new Map(FILES.map(({ path, name, type }) => [path, { type, text: read(name) }]));
  return (request, response) => {
    const isApi = request.url?.startsWith('/eureka') ?? true;
    const file = isApi ? undefined : files.get(splitTarget(request.url).path);
    if (!file) {
      otherwise(request, response);
    } else if (request.method !== 'GET' && request.method !== 'HEAD') {
      sendText(response, 405, 'Use GET.', { allow: 'GET' });
    } else if (access.authenticate(request, response)) {
      if (file.text === undefined) sendText(response, 500, 'The dashboard has not been built; run npm run build.');
      else sendBody(response, 200, file.text, { ...HEADERS, 'content-type': `${file.type}; charset=utf-8` });
    }
  };
}

function read(name: string): string | undefined {
  return orUndefined(() => readFileSync(require.resolve(`@rollcall/dashboard/${name}`), 'utf8'));
}
