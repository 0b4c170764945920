'use strict';

const { Conntrack } = require('nlkit');
const { internal } = require('../support/internal');
const { IPCTNL_MSG_CT } = internal('conntrack/constants');
const { entry, header, typeOf } = internal('conntrack/schema');
const { done, message, Puppet } = require('../core/puppet');
const { cValues, needs } = require('../support');

test('where the kernel ignores a filter, a list and a flush still take only what matches', async () => {
  const orig = (sport) => ({ protocol: 'udp', src: '192.0.2.1', dst: '192.0.2.2', sport, dport: 53 });
  const table = [1, 2, 3].map((n) => ({ family: 'inet', orig: orig(n), reply: orig(n), id: n, mark: n % 2, zone: n }));
  const transport = new Puppet(({ type, seq, answer }) => {
    if (type !== typeOf(IPCTNL_MSG_CT.GET)) return;
    const messages = table.map((one) =>
      message({ type: typeOf(IPCTNL_MSG_CT.NEW), seq }, (out) => entry.write(out, one)),
    );
    answer(...messages, done(seq));
  });
  const ct = new Conntrack({ transport });
  expect((await ct.list({ mark: 1 })).map(({ id }) => id)).toEqual([1, 3]);
  expect(await ct.flush({ mark: 1, zone: 3 })).toBe(1);
  const deletes = transport.requests.filter(({ type }) => type === typeOf(IPCTNL_MSG_CT.DELETE));
  expect(deletes.map(({ payload }) => entry.decode(payload))).toMatchObject([{ orig: { sport: 3 }, zone: 3, id: 3 }]);
});

needs('linux-source').test('struct nfgenmsg is laid out as in C', () => {
  const ours = {
    'sizeof(struct nfgenmsg)': header.size,
    'offsetof(struct nfgenmsg, res_id)': header.offsetOf('resource'),
  };
  expect(ours).toEqual(cValues(Object.keys(ours), { includes: ['linux/netfilter/nfnetlink.h'], uapi: true }));
});
