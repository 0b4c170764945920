'use strict';

// @every-kernel

// `ip` leaves a refused change half applied, so the judge is a model: it says which steps must be refused, and what
// the links must look like afterwards.

const { fc, inGuest, ipBatch, sequenceTest } = require('../../support');
const { stateOf } = require('./state');
const { useClient } = require('./walk');

const GROUP = 77;
const shared = useClient(() => ipBatch([`link add br0 group ${GROUP} type bridge`]));

async function liveIn(client) {
  ipBatch([
    `link add anchor group ${GROUP} type ifb`,
    `link del group ${GROUP}`,
    `link add br0 group ${GROUP} up type bridge`,
    `link add br1 group ${GROUP} type bridge stp_state 1`,
    `link add a0 group ${GROUP} up master br0 type veth peer name a1`,
    'link set a0 type bridge_slave cost 7 isolated on',
    'link property add dev a0 altname x0',
    'link set a1 up',
    'addr add 192.0.2.1/24 dev a1',
    'route add 198.51.100.0/24 via 192.0.2.2',
    `link add vx0 group ${GROUP} type vxlan id 1 dstport 4789`,
    ...(inGuest() ? [`link add bond0 group ${GROUP} type bond miimon 100 updelay 200`] : []),
    ...(inGuest() ? [`link add tun0 group ${GROUP} mtu 1400 type gretap remote 192.0.2.2`] : []),
  ]);
  await client.fdb.add({ dev: 'a0', master: 'br0', lladdr: '02:00:00:00:00:09', state: 'static' });
}

const pick = fc.constantFrom;
const some = (fields) =>
  fc.subarray(Object.keys(fields), { minLength: 1, maxLength: 3 }).chain((keys) => {
    return fc.record(Object.fromEntries(keys.map((key) => [key, fields[key]])), { noNullPrototype: true });
  });

const name = pick('a0', 'a1', 'br0', 'br1', 'vx0', 'x0', 'x1', ...(inGuest() ? ['bond0', 'tun0'] : []));
const newName = pick('x0', 'x1', 'x2', 'a0');
const BAD = { mtu: 70000, address: '01:00:00:00:00:01', priority: 999, helloTime: 99 };

const FIELDS = {
  altnames: fc.uniqueArray(newName, { maxLength: 2 }),
  alias: pick('', 'one', 'two'),
  mtu: pick(1280, 1400, 1500, BAD.mtu),
  address: pick('02:00:00:00:00:01', '02:00:00:00:00:02', BAD.address),
  txqlen: pick(5, 1000),
  promisc: fc.boolean(),
  up: fc.boolean(),
  master: pick('br0', 'br1', 'a1', null, ...(inGuest() ? ['bond0'] : [])),
  port: some({ cost: pick(1, 65535), hairpin: fc.boolean(), priority: pick(0, 63, BAD.priority) }),
};

/** A step has settings for each kind, and uses those of the link that it meets. */
const DATA = fc.record({
  bridge: some({ stpState: pick(0, 1), forwardDelay: pick(0, 2, 30), helloTime: pick(1, 10, BAD.helloTime) }),
  vxlan: some({ ttl: pick(0, 255), remote: pick('192.0.2.2', '192.0.2.3'), learning: fc.boolean(), id: pick(1, 2) }),
  bond: some({ miimon: pick(0, 50, 150), updelay: pick(0, 150, 300), minLinks: pick(0, 1) }),
  gretap: some({ fwmark: pick(0, 5), okey: pick(1, 2), ttl: pick(0, 9) }),
});

const step = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({ verb: pick('set'), name, fields: some({ ...FIELDS, name: newName, data: DATA }) }),
  },
  { weight: 2, arbitrary: fc.record({ verb: pick('set'), name, fields: fc.record({ data: DATA }) }) },
  {
    weight: 2,
    arbitrary: fc.record({ verb: pick('add'), name: newName, kind: pick('bridge', 'veth'), fields: some(FIELDS) }),
  },
  { weight: 1, arbitrary: fc.record({ verb: pick('addAltname', 'delAltname'), name, altname: newName }) },
  { weight: 1, arbitrary: fc.record({ verb: pick('del'), name }) },
);

const namesOf = (link) => [link.name, ...(link.altnames ?? [])];
const named = (links, wanted) => Object.values(links).find((link) => namesOf(link).includes(wanted));

function isValidData(kind, data) {
  if (kind === 'bridge') return data.helloTime !== BAD.helloTime && !(data.stpState && data.forwardDelay < 2);
  if (kind === 'bond') return data.updelay === 0 || data.updelay % data.miimon === 0;
  return kind !== 'vxlan' || data.id === 1;
}

/** Whether the link can be given the fields. `undefined` if that is up to the kernel's version or to a bond. */
function isPossible(links, link, fields) {
  const next = { ...link, ...fields };
  const others = Object.values(links).filter(({ index }) => index !== link.index);
  const names = namesOf(next);
  if (new Set(names).size < names.length || names.some((one) => named(others, one))) return false;
  if (fields.mtu === BAD.mtu && link.kind !== 'gretap') return false;
  if (fields.address === BAD.address) return false;
  if (fields.data && !isValidData(link.kind, { ...link.data, ...fields.data })) return false;
  const master = fields.master === undefined ? links[link.master] : named(links, fields.master);
  if ([link.kind, link.portKind, master?.kind].includes('bond') && !(fields.data && Object.keys(fields).length === 1)) {
    return undefined;
  }
  if (fields.master && (master?.kind !== 'bridge' || link.kind === 'bridge')) return false;
  if (fields.port && (master === undefined || fields.port.priority === BAD.priority)) return false;
  // Before Linux 6.2, only a link that is down can be renamed.
  const isRenamedWhileUp = next.name !== link.name && link.up && fields.up !== false;
  return isRenamedWhileUp || fields.mtu === BAD.mtu ? undefined : true;
}

/** What a link has that does not follow from its ports or from its master. `given` counts in any case. */
function ownPart(link, given = {}) {
  const { name, altnames = [], alias = '', txqlen, promisc, data, mtu, address, up, master = null, port } = link;
  const withBond = given.withBond || link.kind === 'bond' || link.portKind === 'bond';
  const sized = link.kind === 'bridge' || withBond ? {} : { mtu, address };
  return {
    name,
    altnames: [...altnames].sort(),
    alias,
    txqlen,
    promisc,
    data,
    master,
    ...sized,
    ...(!withBond && { up, port }),
  };
}

function expectChanged(before, after, link, fields) {
  const master = fields.master ? named(before.links, fields.master).index : fields.master;
  const found = after.links[link.index];
  const joins = master !== undefined && master !== (link.master ?? null);
  const port = { ...(joins ? found.port : link.port), ...fields.port };
  const data = { ...link.data, ...fields.data };
  const wanted = { ...link, ...fields, data, port, ...(master !== undefined && { master }) };
  const withBond = [link.portKind, found.portKind].includes('bond');
  expect(ownPart(found, { withBond })).toEqual(ownPart(wanted, { withBond }));
  if (fields.mtu !== undefined) expect(found.mtu).toBe(fields.mtu);
}

function expectOthersKept(before, after, except) {
  for (const link of Object.values(before.links).filter(({ index }) => !except.includes(index))) {
    expect(ownPart(after.links[link.index])).toEqual(ownPart(link));
  }
}

/** For each verb: the call, whether it must succeed, and the check of what it did. */
const VERBS = {
  set(links, before, { name, fields: drawn }, link) {
    const { data, ...others } = drawn;
    const fields = data?.[link?.kind] ? { ...others, data: data[link.kind] } : others;
    return {
      call: () => links.set(name, fields),
      possible: link !== undefined && isPossible(before.links, link, fields),
      check(after) {
        expectChanged(before, after, link, fields);
        expectOthersKept(before, after, [link.index]);
      },
    };
  },
  add: (links, before, { name, kind, fields }) => ({
    call: () => links.add({ name, kind, group: GROUP, ...fields }),
    possible: isPossible(before.links, { name, kind }, fields),
    check(after) {
      const made = named(after.links, name);
      expectChanged(before, after, made, fields);
      expectOthersKept(before, after, []);
    },
  }),
  addAltname: (links, before, { name, altname }, link) => ({
    call: () => links.addAltname(name, altname),
    possible: link !== undefined && named(before.links, altname) === undefined,
    check: (after) => expectChanged(before, after, link, { altnames: [...(link.altnames ?? []), altname] }),
  }),
  delAltname: (links, before, { name, altname }, link) => ({
    call: () => links.delAltname(name, altname),
    possible: link?.altnames?.includes(altname) ?? false,
    check: (after) => expectChanged(before, after, link, { altnames: link.altnames.filter((one) => one !== altname) }),
  }),
  del: (links, before, { name }, link) => ({
    call: () => links.del(name),
    possible: link !== undefined,
    check(after) {
      const gone = link.kind === 'veth' ? [link.index, link.link] : [link.index];
      const ports = Object.values(before.links).filter(({ master }) => master === link.index);
      expect(gone.filter((index) => index in after.links)).toEqual([]);
      expectOthersKept(before, after, [...gone, ...ports.map(({ index }) => index)]);
    },
  }),
};

/** A master works out its address, MTU and limits afresh when a port comes and goes. */
function steadyPart({ links, ...rest }) {
  const steady = (link) => (['bridge', 'bond'].includes(link.kind) ? { ...ownPart(link), up: link.up } : link);
  return { ...rest, links: Object.values(links).map(steady) };
}

sequenceTest(
  'a step does what it says and nothing else, or is refused and changes nothing',
  { runs: 20, guestRuns: 2 },
  fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 30, size: 'max' }), async (steps) => {
    const { client } = shared;
    await liveIn(client);
    let before = await stateOf(client);
    for (const one of steps) {
      const { call, possible, check } = VERBS[one.verb](client.link, before, one, named(before.links, one.name));
      const [{ reason: refusal }] = await Promise.allSettled([call()]);
      const after = await stateOf(client);
      if (refusal && possible) throw refusal;
      if (refusal === undefined) {
        expect({ ...one, possible }).not.toMatchObject({ possible: false });
        check(after);
      } else if (refusal.maybeApplied) {
        // Only a link that had to go down may have lost something, such as its routes.
        expect([one.fields.up, named(before.links, one.name).portKind]).toEqual(
          expect.arrayContaining([one.fields.up === false ? false : 'bond']),
        );
        expectOthersKept(before, after, []);
      } else expect(steadyPart(after)).toEqual(steadyPart(before));
      before = after;
    }
  }),
);
