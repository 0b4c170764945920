'use strict';

// No virtual device has rings, pause frames or standard statistics. Here a script plays a driver that has them, and the
// kernel's spec reads and writes its messages.

const { Ethtool } = require('nlkit');
const { binary, Builder, u32, u64 } = require('nlkit/codec');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { nlctrl } = internal('genl/controller');
const { compile } = internal('genl/ynl/compile');
const { loadSource } = internal('genl/ynl/source');
const { checkSpec } = internal('genl/ynl/spec');
const { older } = require('./ynl/dialects');

const ID = 30;
const header = { 'dev-index': 4 };

older.describe('with a scripted driver', () => {
  let commands;
  beforeAll(async () => ({ commands } = compile(checkSpec((await loadSource(older.path('ethtool'))).root))));

  /** A client whose kernel gives these replies, and the requests that it receives; both in the spec's terms. */
  function open(replies) {
    const requests = {};
    const message = (type, bytes) => ({ replies: [{ type, payload: Buffer.concat([Buffer.alloc(4), bytes]) }] });
    const transport = scriptedTransport(({ type, payload }) => {
      if (type !== ID) return message(type, nlctrl.commands.get('getFamily').reply.encode({ id: ID, name: 'ethtool' }));
      const [name, { request, reply }] = [...commands].find(([, { id }]) => id === payload[0]);
      requests[name] = request.decode(payload.subarray(4));
      const answer = replies[name];
      return answer ? message(ID, Buffer.isBuffer(answer) ? answer : reply.encode({ header, ...answer })) : {};
    });
    return { ethtool: new Ethtool({ transport }), requests };
  }

  test('rings are written back without what the kernel would refuse', async () => {
    const rings = { 'rx-max': 4096, 'tx-max': 2048, rx: 256, tx: 128, 'tx-push': 0, 'rx-push': 0 };
    const { ethtool, requests } = open({ 'rings-get': rings });
    const read = await ethtool.rings.get(4);
    expect(read).toStrictEqual({ dev: 4, rxMax: 4096, txMax: 2048, rx: 256, tx: 128, txPush: false, rxPush: false });
    await ethtool.rings.set(4, { ...read, rx: 512, rxPush: true });
    expect(requests['rings-set']).toStrictEqual({ header, rx: 512, tx: 128, 'rx-push': 1 });
  });

  test('pause frames come with their counts', async () => {
    const stats = { 'tx-frames': 2n ** 60n + 1n, 'rx-frames': 5n };
    const { ethtool, requests } = open({ 'pause-get': { autoneg: 1, rx: 1, tx: 0, stats } });
    const read = await ethtool.pause.get(4, { bigint: true });
    expect(requests['pause-get'].header.flags).toEqual(['stats']);
    expect(read).toEqual({
      dev: 4,
      autoneg: true,
      rx: true,
      tx: false,
      stats: { txFrames: 2n ** 60n + 1n, rxFrames: 5n },
    });
    await ethtool.pause.set(4, { ...read, tx: true });
    expect(requests['pause-set']).toStrictEqual({ header, autoneg: 1, rx: 1, tx: 1 });
  });

  test("statistics have the kernel's names", async () => {
    // By hand: the spec of Linux 6.12 does not say that groups and counters repeat.
    const nest = (id, write) => {
      const inner = new Builder();
      write(inner);
      return [id, { ...binary, nested: true }, inner.toBuffer()];
    };
    const counter = (index, count) => nest(4, (out) => out.attribute(index, u64, count));
    const bucket = nest(5, (out) => out.attribute(7, u32, 65).attribute(8, u32, 127).attribute(9, u64, 3));
    const reply = new Builder()
      .attribute(...nest(2, (out) => out.attribute(1, u32, 4)))
      .attribute(
        ...nest(4, (out) =>
          out
            .attribute(2, u32, 1)
            .attribute(3, u32, 18)
            .attribute(...counter(0, 10))
            .attribute(...counter(3, 20)),
        ),
      )
      .attribute(
        ...nest(4, (out) =>
          out
            .attribute(2, u32, 3)
            .attribute(3, u32, 20)
            .attribute(...bucket),
        ),
      );
    const string = [
      { index: 0, value: 'FramesTransmittedOK' },
      { index: 3, value: 'FramesReceivedOK' },
    ];
    const { ethtool, requests } = open({
      'stats-get': reply.toBuffer(),
      'strset-get': { stringsets: { stringset: [{ id: 18, strings: [{ string }] }] } },
    });
    expect(await ethtool.stats.get(4)).toStrictEqual({
      ...{ dev: 4, phy: {}, control: {}, rmon: {}, txHistogram: [] },
      mac: { FramesTransmittedOK: 10, FramesReceivedOK: 20 },
      rxHistogram: [{ low: 65, high: 127, frames: 3 }],
    });
    expect(requests['strset-get'].stringsets).toEqual({ stringset: [{ id: 18 }] });
  });
});
