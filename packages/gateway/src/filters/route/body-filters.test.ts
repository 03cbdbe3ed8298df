import { gzipSync } from 'node:zlib';
import { call } from '@rollcall/testing/sockets';
import fc from 'fast-check';
import { gatewayTo } from '../../../testing/gateway';

const routeWith = (...filters: string[]) => ({ routes: [{ id: 'r', uri: 'lb://orders', filters }] });

describe('RemoveJsonAttributesResponseBody', () => {
  async function through(filter: string) {
    const reply = { body: '' as string | Buffer, headers: {} };
    const { url } = await gatewayTo(
      (_request, response) =>
        response.writeHead(200, { 'content-type': 'application/json', ...reply.headers }).end(reply.body),
      routeWith(`RemoveJsonAttributesResponseBody=${filter}`),
    );
    return (body: string | Buffer, headers = {}) => (Object.assign(reply, { body, headers }), call(url));
  }

  it('removes fields at the top alone, however they are spelt, and rounds no number', async () => {
    const send = await through('id,color');
    const json = '{ "i\\u0064": {"a": [1, 2]}, "big": 12345678901234567890, "in": {"id": 1}, "color": "}" }';
    const expected = '{"big":12345678901234567890,"in":{"id":1}}';
    expect([(await send(json)).text, (await send(gzipSync(json), { 'content-encoding': 'gzip' })).text]).toEqual([
      expected,
      expected,
    ]);
  });

  it('removes them at every depth, from any JSON', async () => {
    const send = await through('a,true');
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(1, null, 'a', '",{\\'),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('value')),
      ),
    }));
    for (const each of fc.sample(value, { seed: 1, numRuns: 150 }))
      expect((await send(JSON.stringify(each, null, 1))).text).toBe(
        JSON.stringify(each, (name, inner) => (name === 'a' ? undefined : inner)),
      );
  });

  it('leaves other types alone, and passes no broken JSON on', async () => {
    const send = await through('id');
    expect([(await send('{"id":1}', { 'content-type': 'text/plain' })).text, (await send('{"id":1')).status]).toEqual([
      '{"id":1}',
      502,
    ]);
  });
});
