// A real OpenID provider, whose refresh tokens work once. `ann` is a user and `boss` an admin, with any password.
import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

const {
  port,
  gateways,
  tokenSecs = 300,
  isOpaque = false,
  padding = '',
  refreshes = true,
  needsPkce = true,
} = JSON.parse(process.argv[2]);
const issuer = `http://127.0.0.1:${port}`;
const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
const claimsOf = (name) => ({
  preferred_username: name,
  realm_access: { roles: name === 'boss' ? ['admin'] : ['user'] },
  padding,
});
const form = (action, fields) => `<!doctype html><form method="post" action="${action}">${fields}</form>`;

const provider = new Provider(issuer, {
  clients: [
    {
      client_id: 'shop',
      client_secret: 'shop-secret',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: gateways.map((url) => `${url}/login/oauth2/code/company`),
      post_logout_redirect_uris: gateways.map((url) => `${url}/`),
    },
  ],
  jwks: { keys: [key] },
  cookies: { keys: ['for tests'] },
  claims: { profile: Object.keys(claimsOf('')) },
  findAccount: (_context, name) => ({ accountId: name, claims: () => ({ sub: name, ...claimsOf(name) }) }),
  extraTokenClaims: (_context, { accountId }) => claimsOf(accountId),
  issueRefreshToken: () => refreshes,
  rotateRefreshToken: true,
  pkce: { required: () => needsPkce },
  ttl: { AccessToken: tokenSecs, IdToken: 3600, RefreshToken: 3600, Grant: 3600, Session: 3600, Interaction: 600 },
  renderError: (context, error) => void (context.body = JSON.stringify(error)),
  features: {
    devInteractions: { enabled: false },
    introspection: { enabled: true, allowedPolicy: () => true },
    revocation: { enabled: true },
    resourceIndicators: {
      enabled: !isOpaque,
      defaultResource: () => 'urn:shop',
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope: '', accessTokenFormat: 'jwt' }),
    },
    rpInitiatedLogout: {
      logoutSource(context, hidden) {
        context.body = `${hidden}<button form="op.logoutForm" name="logout" value="yes">Logout</button>`;
      },
      postLogoutSuccessSource: (context) => void (context.body = 'You are logged out'),
    },
  },
});
provider.on('grant.success', ({ oidc }) => console.log(JSON.stringify({ grant: oidc.params.grant_type })));
provider.on('grant.error', (_context, error) =>
  console.log(JSON.stringify({ grant: 'refused', why: error.error_detail })),
);

async function signIn(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === 'GET') {
    const fields = '<input name="username"><input name="password" type="password"><button>Sign In</button>';
    return response.setHeader('content-type', 'text/html').end(form(request.url, fields));
  }
  const accountId = new URLSearchParams(await text(request)).get('username');
  if (!accountId) return provider.interactionFinished(request, response, { error: 'access_denied' });
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  return provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

const callback = provider.callback();
createServer((request, response) =>
  (request.url.startsWith('/interaction/') ? signIn : callback)(request, response),
).listen(port, '127.0.0.1', () => console.log(JSON.stringify({ listener: 'provider', url: issuer })));
