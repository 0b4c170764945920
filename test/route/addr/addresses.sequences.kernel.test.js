// @every-kernel
'use strict';

// Random writes on a device with crowded subnets. `ip` lets the kernel ignore fields and take secondary addresses along,
// so the judge is a model: the addresses before, with the one change. At the end, `ip` must show what is listed.

const { Rtnetlink } = require('nlkit');
const { fc, ipBatch, ipJson, sequenceTest } = require('../../support');

const dev = 'a0';
let client;
beforeAll(() => {
  ipBatch(['link add a0 type ifb', 'link set a0 addrgenmode none', 'link set a0 up']);
  client = new Rtnetlink();
});
afterAll(() => client.close());

const optional = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const among = (...values) => fc.constantFrom(...values);
const common = {
  metric: among(0, 5, 6),
  protocol: among(0, 77),
  validLft: among(40_000, 80_000, 'forever'),
  preferredLft: among(0, 20_000, 'forever'),
  scope: among('global', 'global', 'link'),
};
const sparse = (fields) =>
  fc
    .tuple(optional(fields), fc.nat(0xff))
    .map(([all, bits]) => Object.fromEntries(Object.entries(all).filter((_, at) => (bits >> at) & 1)));
const inputOf = (keys, fields) =>
  fc.tuple(among(...keys), sparse({ ...fields, ...common })).map(([key, more]) => ({ ...key, ...more }));
const input = fc.oneof(
  inputOf(
    [
      ...[1, 2, 3].map((host) => ({ address: `192.0.2.${host}`, prefixLength: 24 })),
      { address: '192.0.2.1', prefixLength: 25 },
      { address: '192.0.2.1', prefixLength: 32 },
      ...[1, 2].map((host) => ({ address: '192.0.2.1', peer: `198.51.100.${host}`, prefixLength: 24 })),
    ],
    { label: among('a0', 'a0:x'), broadcast: among('192.0.2.255'), flags: among([], ['noprefixroute']) },
  ),
  inputOf(
    [
      ...[1, 2].map((host) => ({ address: `2001:db8::${host}`, prefixLength: 64 })),
      { address: '2001:db8::1', prefixLength: 128 },
      ...[1, 2].map((host) => ({ address: '2001:db8::1', peer: `2001:db8:1::${host}`, prefixLength: 128 })),
    ],
    { flags: among([], ['nodad'], ['noprefixroute'], ['home']) },
  ),
);

const SETTINGS = ['nodad', 'home', 'noprefixroute'];
const UNSET = { metric: 0, protocol: 0 };
const ticked = (lifetime) => (typeof lifetime === 'number' ? Math.ceil(lifetime / 10_000) * 10_000 : lifetime);

/** An address without what changes by itself, or with the other addresses of its subnet. */
function settled({ flags, validLft, preferredLft, ...fields }) {
  const lifetimes = { validLft: ticked(validLft), preferredLft: ticked(preferredLft) };
  const deprecated = flags.includes('deprecated');
  return { ...UNSET, ...fields, ...lifetimes, deprecated, flags: flags.filter((flag) => SETTINGS.includes(flag)) };
}

const nameOf = ({ address, prefixLength, peer }) => `${address}/${prefixLength} ${peer}`;
const sorted = (addresses) => addresses.map(settled).sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
const listed = () => client.addr.list({ dev });
const hasFields = (one, fields, keys) =>
  keys.every((key) => fields[key] === undefined || fields[key] === settled(one)[key]);
const succeeds = (promise) =>
  promise.then(
    () => true,
    (error) => (/^addr\./.test(error.message) ? false : Promise.reject(error)),
  );

/** Runs a write of `fields`. It must do all that it says and leave the other addresses, or else change nothing. */
async function expectWrite(verb, before, fields) {
  const ok = await succeeds(
    verb === 'replaceMany' ? client.addr.replaceMany([{ dev, ...fields }]) : client.addr[verb]({ dev, ...fields }),
  );
  const after = await listed();
  if (!ok) return expect(sorted(after)).toEqual(sorted(before));
  const isMeant = (one) => one.address === fields.address && hasFields(one, fields, ['prefixLength', 'peer']);
  const fresh = after.filter((one) => !before.some((old) => nameOf(old) === nameOf(one)));
  const [written] = [...fresh, ...after.filter(({ peer }) => peer === fields.peer), ...after].filter(isMeant);
  expect(settled(written)).toMatchObject(fields);
  expect(settled(written).deprecated).toBe(written.preferredLft === 0);
  // IPv6 has each address once, and can change its peer.
  const isOld = (one) => nameOf(one) === nameOf(written) || (one.family === 'inet6' && one.address === written.address);
  expect(sorted(after.filter((one) => one !== written))).toEqual(sorted(before.filter((one) => !isOld(one))));
  return { written, old: before.find(isOld) };
}

const pick = (items, number) => items[number % items.length];
const subset = (items, bits) => items.filter((_, at) => (bits >> at) & 1);

async function expectGone(before, gone) {
  expect(sorted(await listed())).toEqual(sorted(before.filter((one) => !gone.includes(one))));
}

/** Each takes the addresses before it, random fields, and a random number. */
const STEPS = {
  add: (before, fields) => expectWrite('add', before, fields),
  replace: (before, fields) => expectWrite('replace', before, fields),
  replaceMany: (before, fields) => expectWrite('replaceMany', before, fields),

  async set(before, fields) {
    const { written, old } = (await expectWrite('set', before, fields)) ?? {};
    if (written === undefined) return;
    const expected = { ...settled(old), ...fields };
    // It cannot be preferred for longer than it is valid, and one that was preferred for all its life may stay so.
    const mayFollow =
      old.preferredLft === old.validLft || old.preferredLft === 'forever' || old.preferredLft > written.validLft;
    if (fields.validLft !== undefined && mayFollow) expected.preferredLft = settled(written).preferredLft;
    expect(settled(written)).toEqual({ ...expected, deprecated: expected.preferredLft === 0 });
  },

  async del(before, fields) {
    const keys = ['address', 'prefixLength', 'peer', 'label', 'broadcast', 'scope', 'protocol'];
    const matching = before.filter((one) => hasFields(one, fields, keys));
    const ok = await succeeds(client.addr.del({ dev, ...fields }));
    expect(ok).toBe(matching.length > 0);
    await expectGone(before, [matching.find(({ peer }) => peer === undefined) ?? matching[0]]);
  },

  async delAndAdd(before, _fields, number) {
    if (before.length === 0) return;
    const one = pick(before, number);
    await client.addr.del(one);
    await expectGone(before, [one]);
    await client.addr.add(one);
    await expectGone(before, []);
  },

  async delMany(before, _fields, number) {
    const doomed = subset(before, number);
    expect(await client.addr.delMany(doomed)).toBe(doomed.length);
    await expectGone(before, doomed);
  },

  async flush(before, _fields, number) {
    const doomed = subset(before, number);
    const where = (one) => doomed.some((other) => nameOf(other) === nameOf(one));
    expect(await client.addr.flush({ dev, where })).toBe(doomed.length);
    await expectGone(before, doomed);
  },
};

async function runSequence(promoteSecondaries, present, steps) {
  await client.addr.flush({ dev });
  await client.link.set(dev, { inet: { promoteSecondaries } });
  for (const fields of present) await succeeds(client.addr.add({ dev, ...fields }));
  for (const [name, fields, number] of steps) await STEPS[name](await listed(), fields, number);

  expect((await client.link.get(dev, { details: true })).inet).toMatchObject({ promoteSecondaries });
  const theirs = ipJson('addr show dev a0')[0].addr_info;
  expect(
    theirs.map(({ local, prefixlen, address, metric, deprecated = false }) => [
      local,
      prefixlen,
      address,
      metric,
      deprecated,
    ]),
  ).toEqual(
    (await listed()).map((one) => [one.address, one.prefixLength, one.peer, one.metric, one.preferredLft === 0]),
  );
}

sequenceTest(
  'a write changes only the address that it means, and all that it gives of it',
  { runs: 80, guestRuns: 6 },
  fc.asyncProperty(
    among(0, 1),
    fc.array(input, { maxLength: 12, size: 'max' }),
    fc.array(fc.tuple(among(...Object.keys(STEPS)), input, fc.nat(0xff)), { maxLength: 12, size: 'max' }),
    runSequence,
  ),
);
