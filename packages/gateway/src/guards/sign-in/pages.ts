import { escapeHtml } from '../../request/browsers';
import type { GatewayResponse } from '../../request/messages';

const UNKEPT = { 'cache-control': 'no-store' };

export function redirect(location: string): GatewayResponse {
  return { status: 302, headers: { ...UNKEPT, location } };
}

export function json(value: object): GatewayResponse {
  const headers = { ...UNKEPT, 'content-type': 'application/json', 'x-content-type-options': 'nosniff' };
  return { status: 200, headers, body: JSON.stringify(value) };
}

export function link(href: string, text: string): string {
  return `<p><a href="${escapeHtml(href)}">${escapeHtml(text)}</a></p>`;
}

/** `content` is HTML. */
export function page(status: number, title: string, content: string): GatewayResponse {
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${escapeHtml(title)}</title>`;
  const style = '<style>body{font:1rem system-ui;max-width:30rem;margin:4rem auto;padding:0 1rem}</style>';
  return {
    status,
    headers: {
      ...UNKEPT,
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    },
    body: `<!doctype html><html lang="en">${head}${style}<h1>${escapeHtml(title)}</h1>${content}</html>`,
  };
}
