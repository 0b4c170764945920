'use strict';

// Recordings and the remote protocol, as version 0.1.0 wrote them on a little-endian machine.

const { once } = require('node:events');
const os = require('node:os');
const path = require('node:path');
const { PassThrough } = require('node:stream');
const nlkit = require('nlkit');
const { replay, scriptedTransport } = require('nlkit/testing');
const { skipUnless } = require('../support');
const conversation = require('./remote-v1.json');
const { KERNEL_SCRIPT, askAgent, manageNetwork } = require('./sessions');

/** Says what `side` said, and expects the other side to say, byte for byte, what it said then. */
async function play(side, input, output) {
  for (const [speaker, hex] of conversation) {
    if (speaker === side) {
      output.write(Buffer.from(hex, 'hex'));
      continue;
    }
    while (input.readableLength < hex.length / 2) await once(input, 'readable').then(() => new Promise(setImmediate));
    expect(input.read(hex.length / 2).toString('hex')).toBe(hex);
  }
  output.end();
  input.resume();
}

skipUnless(os.endianness() === 'LE', 'the files are little-endian').describe('what version 0.1.0 wrote', () => {
  test('its recording of links, addresses, routes, a qdisc and a firewall replays', async () => {
    const transport = replay(path.join(__dirname, 'network-v1.pcap'));
    expect(await manageNetwork(nlkit, transport)).toEqual({
      mtu: 1400,
      routes: ['10.2.0.0/16'],
      elements: [{ range: [80, 90] }],
      again: 'EEXIST',
    });
    transport.assertDone();
  });

  test('its client is served by this agent', async () => {
    const [up, down] = [new PassThrough(), new PassThrough()];
    const serving = nlkit.serveAgent({ readable: up, writable: down }, { transport: scriptedTransport(KERNEL_SCRIPT) });
    await Promise.all([play('client', down, up), serving]);
  });

  test('its agent serves this client', async () => {
    const [up, down] = [new PassThrough(), new PassThrough()];
    const transport = nlkit.remoteTransport({ readable: down, writable: up });
    const [answers] = await Promise.all([askAgent(nlkit, transport), play('agent', up, down)]);
    expect(answers).toEqual(['pong', 'EEXIST']);
    await transport.close();
  });
});
