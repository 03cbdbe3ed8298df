import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { RollcallError } from '@rollcall/core';

/** The most that GitHub sends. The body is hashed as it comes, and not kept. */
const MAX_BODY_BYTES = 25 * 1024 * 1024;

/** The secret that each git host's hook was given. */
export interface HookSecrets {
  github?: string;
  gitlab?: string;
  gitea?: string;
  gogs?: string;
  bitbucket?: string;
}

/** All but GitLab, which sends the secret itself, sign the body with HMAC-SHA256. */
const PROOFS: Record<keyof HookSecrets, { header: string; signaturePrefix?: string }> = {
  github: { header: 'x-hub-signature-256', signaturePrefix: 'sha256=' },
  gitlab: { header: 'x-gitlab-token' },
  gitea: { header: 'x-gitea-signature', signaturePrefix: '' },
  gogs: { header: 'x-gogs-signature', signaturePrefix: '' },
  bitbucket: { header: 'x-hub-signature', signaturePrefix: 'sha256=' },
};

/** Reads the request to its end, and says whether it proves to know one of the secrets. */
export async function provesSecret(request: IncomingMessage, secrets: HookSecrets): Promise<boolean> {
  const claims = Object.entries(PROOFS).flatMap(([host, { header, signaturePrefix }]) => {
    const [secret, sent] = [secrets[host as keyof HookSecrets], request.headers[header]];
    return secret && typeof sent === 'string'
      ? { secret, sent, signaturePrefix, hmac: createHmac('sha256', secret) }
      : [];
  });
  if (claims.length === 0) return false;
  if (request.readableEnded) throw new Error('A body parser has already read the request; mount the API before it.');
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_BODY_BYTES) break;
      for (const { hmac } of claims) hmac.update(chunk);
    }
  } catch (cause) {
    throw new RollcallError('INVALID_ARGUMENT', 'The body was cut short.', { cause });
  }
  if (size > MAX_BODY_BYTES)
    throw new RollcallError('INVALID_ARGUMENT', `The body is larger than the limit of ${MAX_BODY_BYTES} bytes.`);
  return claims.some(({ secret, sent, signaturePrefix, hmac }) => {
    const expected = signaturePrefix === undefined ? secret : signaturePrefix + hmac.digest('hex');
    // Node.js reads a header as Latin-1.
    return timingSafeEqual(digest(Buffer.from(sent, 'latin1')), digest(Buffer.from(expected)));
  });
}

function digest(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest();
}
