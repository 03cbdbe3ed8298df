import { text } from 'node:stream/consumers';
import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom } from '@rollcall/client/settings';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { certificate, folderWith } from '@rollcall/testing/files';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import axios from 'axios';
import { createFetch, createHttpClient, loadBalance, post } from '.';

it("calls by one setting from every kind of client, and takes a certificate for the service's name and for no other's", async () => {
  const [own, caller] = [await certificate('payments', 'payments'), await certificate('orders', 'orders')];
  const { port } = await serve(
    async (request, response) =>
      response
        .setHeader('content-type', 'text/plain')
        .end(`${request.socket.getPeerCertificate().subject.CN} ${await text(request)}`),
    { tls: { ...own, ca: caller.cert, requestCert: true } },
  );
  const folder = folderWith({ 'ca.pem': own.cert, ...caller });
  const yaml = `rollcall.client.service-tls: { trust-certificate: ${folder}/ca.pem, certificate: ${folder}/cert, private-key: ${folder}/key }`;
  const { serviceTls } = new DiscoveryClient(connectionOptionsFrom(settingsOf(yaml)));
  const secure = { port: { number: 1, enabled: false }, securePort: { number: port, enabled: true } };
  const discovery = {
    ...fixedDiscovery(instanceAt('payments', port, secure), instanceAt('stock', port, secure)),
    serviceTls,
  };
  const [fetch, balanced] = [createFetch({ discovery }), loadBalance(axios.create(), discovery)];
  const outcomesAt = async (service: string) => {
    const calls = [
      createHttpClient({ service, discovery, endpoints: { send: post('/') } }).send({ body: 1 }),
      fetch(`http://${service}/`, { method: 'POST', body: '1' }).then((reply) => reply.text()),
      balanced.post(`http://${service}/`, '1').then(({ data }) => data),
    ];
    return (await Promise.allSettled(calls)).map(
      (outcome) => outcome.value ?? (outcome.reason.cause ?? outcome.reason).code,
    );
  };
  expect(await outcomesAt('payments')).toEqual(Array(3).fill('orders 1'));
  for (const body of [new Blob(['1']), new Blob(['1']).stream()])
    expect(await (await fetch('http://payments/', { method: 'DELETE', body, duplex: 'half' })).text()).toBe('orders 1');
  expect(await outcomesAt('stock')).toEqual(Array(3).fill('ERR_TLS_CERT_ALTNAME_INVALID'));
});
