'use strict';

const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { Conntrack, SockDiag, systemTransport, Ynl } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { temporaryFolder } = require('../support');
const { decodeJson, valuesOf } = require('./decode-command');

const file = path.join(temporaryFolder(), 'traffic.pcap');
const spec = path.join(temporaryFolder(), 'netdev.yaml');

require('node:fs').writeFileSync(
  spec,
  `name: netdev
attribute-sets:
  - name: dev
    attributes: [{ name: ifindex, type: u32 }]
operations:
  list:
    - { name: dev-get, attribute-set: dev, do: { request: { attributes: [ifindex] }, reply: { attributes: [ifindex] } } }
`,
);

async function program(transport) {
  const clients = [new Conntrack({ transport }), new SockDiag({ transport }), await Ynl.open(spec, { transport })];
  const [conntrack, sockets, netdev] = clients;
  const results = [
    await conntrack.stats(),
    await sockets.list({ protocol: 'tcp' }),
    await netdev.do('dev-get', { ifindex: 1 }),
  ];
  await Promise.all(clients.map((client) => client.close()));
  return results;
}

let port, results;
beforeAll(async () => {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  ({ port } = server.address());
  const recorder = record(systemTransport(), file);
  results = await program(recorder);
  await recorder.close();
  server.close();
});

test('decodes the replies of other families, and a generic one by number', () => {
  const messages = decodeJson([file]);
  expect(valuesOf(messages, 'IPCTNL_MSG_CT_GET_STATS', false)).toMatchObject([{ entries: 0 }]);
  expect(valuesOf(messages, 'SOCK_DIAG_BY_FAMILY', false)).toMatchObject([{ protocol: 'tcp', localPort: port }]);
  expect(valuesOf(messages, 'netdev command 1', true)).toEqual([
    { attributes: [[1, expect.stringMatching(/^0*10*$/)]] },
  ]);
});

test('decodes a generic family by its spec, and shows one protocol alone', () => {
  const messages = decodeJson(['--spec', spec, '--protocol', 'generic', file]);
  expect(valuesOf(messages, 'netdev dev-get', false)).toMatchObject([{ ifindex: 1 }]);
  expect(new Set(messages.map(({ protocol }) => protocol))).toEqual(new Set(['generic']));
});

test('the same recording replays', async () => {
  expect(await program(replay(file))).toEqual(results);
});
