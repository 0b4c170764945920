'use strict';
// @every-kernel

// Random transactions on one set or map, judged by a plain model. A key is a position in a short list of values that
// has runs of neighbours, wide gaps, and both ends of its type.

const { setTimeout: sleep } = require('node:timers/promises');
const { Nftables } = require('nlkit');
const { fc, inGuest, nftJson, sequenceTest } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());

const set = { family: 'inet', table: 't', name: 's' };
const groups = (value, count, bits, radix) =>
  Array.from({ length: count }, (_, i) => (value >> BigInt(bits * (count - 1 - i))) & (2n ** BigInt(bits) - 1n)).map(
    (group) => group.toString(radix).padStart(radix === 16 ? 2 : 1, '0'),
  );
const TYPES = {
  port: { declaration: { type: 'inet_service' }, bits: 16, write: Number },
  mark: { declaration: { type: 'mark' }, bits: 32, write: Number },
  vlan: {
    declaration: { type: 'integer', typeof: { payload: { protocol: 'vlan', field: 'id' } } },
    bits: 12,
    write: Number,
  },
  ipv4: { declaration: { type: 'ipv4_addr' }, bits: 32, write: (value) => groups(value, 4, 8, 10).join('.') },
  ether: { declaration: { type: 'ether_addr' }, bits: 48, write: (value) => groups(value, 6, 8, 16).join(':') },
  ipv6: { declaration: { type: 'ipv6_addr' }, bits: 128, write: (value) => groups(value, 8, 16, 16).join(':') },
};
const POSITIONS = 12;

function valuesOf({ bits }) {
  const greatest = 2n ** BigInt(bits) - 1n;
  return [0n, 1n, 2n, 3n, 254n, 255n, 256n, 257n, 1000n, greatest - 2n, greatest - 1n, greatest];
}

const position = fc.nat(POSITIONS - 1);
const span = fc
  .oneof(
    position.map((at) => [at, at]),
    fc.tuple(position, fc.nat(2)).map(([at, width]) => [at, Math.min(at + width, POSITIONS - 1)]),
    fc.tuple(position, position),
  )
  .map((ends) => ends.toSorted((a, b) => a - b));

// Since most commands at random are refused, `held` takes one of the set's elements in place of the span.
const item = fc.record({ span, ports: span, value: fc.nat(1), held: fc.option(fc.nat(), { freq: 2 }) });
const command = fc.record({
  verb: fc.constantFrom(
    'add',
    'add',
    'add',
    'add',
    'delete',
    'delete',
    'delete',
    'create',
    'flush',
    'declare',
    'remake',
  ),
  items: fc.array(item, { minLength: 1, maxLength: 2 }),
});
const step = fc.record({
  commands: fc.oneof(fc.tuple(command), fc.array(command, { minLength: 2, maxLength: 5 })),
  asked: item,
  expiring: fc.option(fc.array(span, { maxLength: 3 }), { freq: 2 }),
});

const overlaps = (a, b) => a.low <= b.high && b.low <= a.high;
const contains = (a, b) => a.low <= b.low && b.high <= a.high;
const isSame = (a, b) => a.low === b.low && a.high === b.high;
const byStart = (a, b) => Number(a.low - b.low);

/** Each model gives the elements after one is added or deleted, or `undefined` for a refusal. */
const SEPARATE = {
  add(held, range, verb) {
    const other = held.find((one) => overlaps(one, range));
    if (other === undefined) return [...held, range];
    return verb !== 'create' && isSame(other, range) && other.value === range.value ? held : undefined;
  },
  delete: (held, range) =>
    held.some((one) => isSame(one, range)) ? held.filter((one) => !isSame(one, range)) : undefined,
};
const MERGED = {
  add(held, range, verb) {
    if (verb === 'create' && held.some((one) => overlaps(one, range))) return undefined;
    const touches = (one) => overlaps(one, { low: range.low - 1n, high: range.high + 1n });
    const ends = [range, ...held.filter(touches)].flatMap(({ low, high }) => [low, high]).sort((a, b) => Number(a - b));
    return [...held.filter((one) => !touches(one)), { low: ends[0], high: ends.at(-1) }];
  },
  delete(held, range) {
    const around = held.find((one) => contains(one, range));
    if (around === undefined) return undefined;
    const pieces = [
      { low: around.low, high: range.low - 1n },
      { low: range.high + 1n, high: around.high },
    ];
    return [...held.filter((one) => one !== around), ...pieces.filter(({ low, high }) => low <= high)];
  },
};

const rangeOf = (low, high) => (low === high ? low : { range: [low, high] });

/** Sets and maps whose key has one field. */
function rangeSubject(type, mode) {
  const values = valuesOf(type);
  const isMap = mode === 'map';
  const keyOf = ({ low, high }) => rangeOf(type.write(low), type.write(high));
  return {
    declaration: { ...type.declaration, 'auto-merge': mode === 'merged', ...(isMap && { map: 'mark' }) },
    model: mode === 'merged' ? MERGED : SEPARATE,
    elementOf: ({ span: [low, high], value }) => ({ low: values[low], high: values[high], ...(isMap && { value }) }),
    keyOf,
    write: (element, key = keyOf(element)) => (isMap ? [key, element.value] : key),
    collide: overlaps,
    sort: (held) => held.toSorted(byStart),
    covers(held, { low, high }) {
      const next = held
        .toSorted(byStart)
        .reduce((at, one) => (one.low <= at && at <= one.high ? one.high + 1n : at), low);
      return next > high;
    },
  };
}

/** A set of address ranges with port ranges. Elements may overlap, but the kernel refuses one with a corner in another. */
function concatenatedSubject() {
  const [addresses, ports] = [valuesOf(TYPES.ipv4), valuesOf(TYPES.port)];
  const holds = ({ span: [a, b], ports: [c, d] }, x, y) => a <= x && x <= b && c <= y && y <= d;
  const identity = (box) => String([box.span, box.ports]);
  const keyOf = (box) => ({
    concat: [
      rangeOf(...box.span.map((at) => TYPES.ipv4.write(addresses[at]))),
      rangeOf(...box.ports.map((at) => Number(ports[at]))),
    ],
  });
  // Each position, and a half for the values in a gap between two.
  const within = ([low, high], values) =>
    values.flatMap((value, at) => {
      if (at < low || at > high) return [];
      return at < high && values[at + 1] > value + 1n ? [at, at + 0.5] : [at];
    });
  return {
    declaration: { type: ['ipv4_addr', 'inet_service'] },
    model: {
      add(held, box, verb) {
        if (held.some((one) => identity(one) === identity(box))) return verb === 'create' ? undefined : held;
        return held.some((one) => [0, 1].some((end) => holds(one, box.span[end], box.ports[end])))
          ? undefined
          : [...held, box];
      },
      delete(held, box) {
        const rest = held.filter((one) => identity(one) !== identity(box));
        return rest.length < held.length ? rest : undefined;
      },
    },
    elementOf: (given) => ({ span: given.span, ports: given.ports }),
    keyOf,
    write: (box, key = keyOf(box)) => key,
    collide: (a, b) => identity(a) === identity(b),
    sort: (held) => held,
    covers: (held, box) =>
      within(box.span, addresses).every((x) =>
        within(box.ports, ports).every((y) => held.some((one) => holds(one, x, y))),
      ),
  };
}

/** A transaction's commands, and the elements after it, which are `undefined` if it must be refused. */
function plan(subject, declared, before, commands) {
  const kind = declared.map ? 'map' : 'set';
  const nftables = [];
  let held = before;
  for (const { verb, items } of commands) {
    const elements = items
      .map((given) => (given.held !== null && held?.length ? held[given.held % held.length] : subject.elementOf(given)))
      .filter((element, i, all) => i === 0 || !subject.collide(all[0], element));
    const elem = elements.map((element) => (verb === 'delete' ? subject.keyOf(element) : subject.write(element)));
    if (verb === 'flush' || verb === 'remake') {
      nftables.push({ [verb === 'flush' ? 'flush' : 'delete']: { [kind]: set } });
      held &&= [];
    }
    if (verb === 'flush') continue;
    if (verb === 'declare' || verb === 'remake') nftables.push({ add: { [kind]: { ...declared, elem } } });
    else nftables.push({ [verb]: { element: { ...set, elem } } });
    for (const element of elements) held &&= subject.model[verb === 'delete' ? verb : 'add'](held, element, verb);
  }
  return { nftables, after: held };
}

/** What a set lists that was filled with just these elements. The listing's form is not under test here. */
async function listingOf(subject, declared, held) {
  const model = {
    ...declared,
    table: 'model',
    'auto-merge': false,
    elem: subject.sort(held).map((one) => subject.write(one)),
  };
  const table = { family: 'inet', name: 'model' };
  await fw.apply({
    nftables: [{ add: { table } }, { delete: { table } }, { table }, { [declared.map ? 'map' : 'set']: model }],
  });
  return fw.element.list(model);
}

/** Leaves ranges in the set that have expired, and that the kernel has not yet collected. */
async function addExpired(subject, held, spans) {
  const elements = [];
  for (const given of spans) {
    const element = subject.elementOf({ span: given, value: 0 });
    const around = { low: element.low - 1n, high: element.high + 1n };
    if (![...held, ...elements].some((one) => overlaps(one, around))) elements.push(element);
  }
  await fw.element.add(
    set,
    elements.map((one) => subject.write(one, { elem: { val: subject.keyOf(one), timeout: 0.01 } })),
  );
  while ((await fw.element.list(set)).length > held.length) await sleep(5);
}

async function runSequence(subject, steps, expires) {
  const declared = { ...set, ...subject.declaration, flags: ['interval', ...(expires ? ['timeout'] : [])] };
  await fw.apply('flush ruleset; add table inet t');
  await fw.set.add({ ...declared, ...(expires && { 'gc-interval': 3600 }) });
  if (expires) declared['gc-interval'] = 3600;
  let held = [];
  let expected = [];
  for (const { commands, asked, expiring } of steps) {
    if (expires && expiring) await addExpired(subject, held, expiring);
    const { nftables, after } = plan(subject, declared, held, commands);
    const outcome = await fw.apply({ nftables }).then(
      () => 'applied',
      (error) => error,
    );
    if (after === undefined) expect(outcome.code).toMatch(/^(EEXIST|ENOENT|EBUSY)$/);
    else {
      expect(outcome).toBe('applied');
      held = after;
      expected = await listingOf(subject, declared, held);
    }
    expect(await fw.element.list(set)).toEqual(expected);
    const key = subject.elementOf(asked);
    expect(await fw.element.has(set, subject.keyOf(key))).toBe(subject.covers(held, key));
  }
  // nft 1.0.6 takes the end of an expired range for that of the range below it.
  if (inGuest() || expires) return;
  const [, listed] = nftJson(`list ${declared.map ? 'map' : 'set'} inet t s`).nftables;
  expect((listed.set ?? listed.map).elem ?? []).toHaveLength(held.length);
}

const steps = fc.array(step, { minLength: 4, maxLength: 16, size: 'max' });
const types = fc.constantFrom(...Object.keys(TYPES));

for (const mode of ['separate', 'merged', 'map']) {
  sequenceTest(
    `ranges in a ${mode === 'map' ? 'map' : `set that keeps them ${mode}`}`,
    { runs: 20, guestRuns: 6 },
    fc.asyncProperty(types, fc.boolean(), steps, (type, expires, given) =>
      runSequence(rangeSubject(TYPES[type], mode), given, expires),
    ),
  );
}

sequenceTest(
  'concatenated ranges',
  { runs: 20, guestRuns: 6 },
  fc.asyncProperty(steps, (given) => runSequence(concatenatedSubject(), given, false)),
);
