import { readFileSync } from 'node:fs';
import type { AccessControl, Handler } from '@rollcall/core';
import { splitTarget } from '@rollcall/wire/messages';
import { sendBody, sendText } from '@rollcall/wire/serving';

const FILES: Partial<Record<string, { name: string; type: string }>> = {
  '/': { name: 'index.html', type: 'text/html' },
  '/dashboard.js': { name: 'dashboard.js', type: 'text/javascript' },
  '/dashboard.css': { name: 'dashboard.css', type: 'text/css' },
  '/icon.svg': { name: 'icon.svg', type: 'image/svg+xml' },
};

/** The page may load only its own files, cannot be framed, and cannot turn text into markup. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

/** Serves the dashboard's files to those who may read the registry, and passes everything else on. */
export function serveDashboard(access: AccessControl, otherwise: Handler): Handler {
  const texts = new Map(Object.values(FILES).flatMap((file) => (file ? [[file.name, read(file.name)]] : [])));
  return (request, response) => {
    const isApi = request.url?.startsWith('/eureka') ?? true;
    const file = isApi ? undefined : FILES[splitTarget(request.url).path];
    if (!file) {
      otherwise(request, response);
    } else if (request.method !== 'GET' && request.method !== 'HEAD') {
      sendText(response, 405, 'Use GET.', { allow: 'GET' });
    } else if (access.authenticate(request, response)) {
      const text = texts.get(file.name);
      if (text === undefined) {
        sendText(response, 500, 'The dashboard has not been built; run npm run build.');
        return;
      }
      const headers = {
        'content-security-policy': POLICY,
        'referrer-policy': 'no-referrer',
        'cache-control': 'no-cache',
      };
      sendBody(response, 200, text, { ...headers, 'content-type': `${file.type}; charset=utf-8` });
    }
  };
}

function read(name: string): string | undefined {
  try {
    return readFileSync(require.resolve(`@rollcall/dashboard/${name}`), 'utf8');
  } catch {
    return undefined;
  }
}
