'use strict';

// Each case is [tc's words, the same for nlkit, what must be read]. tc sets it up on one device and nlkit on another.
// Then tc must print the two alike, nlkit must read the two alike, and what it read must make the same again.

const { Rtnetlink } = require('nlkit');
const { assertIsolated } = require('../../../scripts/lib/namespace');
const { ipBatch, run, sh, tc } = require('../../support');

/** Runs many tc commands in one process. */
function tcBatch(lines, ...flags) {
  assertIsolated();
  return run('tc', [...flags, '-batch', '-'], { input: `${lines.join('\n')}\n` });
}

/** Adds filters at ingress. Within one process, tc cannot parse a second list of extended matches. */
function addFilters(dev, filters) {
  const lines = filters.map((words) => `filter add dev ${dev} ingress ${words}`);
  const hasEmatches = (line) => line.includes('(');
  tcBatch(lines.filter((line) => !hasEmatches(line)));
  sh(
    lines
      .filter(hasEmatches)
      .map((line) => `tc ${line}`)
      .join('\n'),
  );
}

const VOLATILE = ['dev', 'stats', 'xstats', 'counts', 'index', 'seed'];

/** An object without what differs between two that were set up alike. */
function settings(object) {
  const text = JSON.stringify(object, (key, value) => (VOLATILE.includes(key) ? undefined : value));
  // The kernel numbers the table of each u32 priority as it likes.
  return JSON.parse(text.replace(/"8[0-9a-f]{2}::/g, '"::'));
}

/** Gives the client of a test file. */
function useClient() {
  const holder = {};
  beforeAll(() => void (holder.ip = new Rtnetlink()));
  afterAll(() => holder.ip.close());
  return holder;
}

/** Runs `step` for each case, and keeps any error for that case's own test. */
async function forEachCase(cases, errors, step) {
  for (const [i, one] of cases.entries()) await step(one, i).catch((error) => (errors[i] ??= error));
}

/** `how` says how the cases of one sort of object are set up, printed by tc, and found. */
function compare(cases, how) {
  const client = useClient();
  const errors = [];
  const [listed, again] = [[], []];
  let printed, printedAgain;

  beforeAll(async () => {
    const verbs = client.ip.tc[how.verbs];
    how.setUp(cases);
    await forEachCase(cases, errors, ([, input], i) => verbs.add({ ...how.place('ours', i), ...input }));
    printed = how.print();
    await forEachCase(cases, errors, async (_, i) => {
      listed[i] = { theirs: await how.find(verbs, 'theirs', i), ours: await how.find(verbs, 'ours', i) };
      await verbs.del(listed[i].theirs);
      if (await how.find(verbs, 'theirs', i)) throw new Error('it was not deleted');
      await verbs.add(listed[i].theirs);
      again[i] = await how.find(verbs, 'theirs', i);
    });
    printedAgain = how.print();
  });

  test.each(cases.map((one, i) => [one[0], i]))('%s', (_, i) => {
    if (errors[i]) throw errors[i];
    const [, input, expected = input] = cases[i];
    expect(printed('theirs', i)).toContain(input.kind);
    expect(printed('ours', i)).toBe(printed('theirs', i));
    expect(listed[i].theirs).toMatchObject(expected);
    expect(settings(listed[i].ours)).toEqual(settings(listed[i].theirs));
    expect(settings(again[i])).toEqual(settings(listed[i].theirs));
    expect(printedAgain('theirs', i)).toBe(printed('theirs', i));
  });
}

/** Makes cases of one kind from tc's words, the options, and the options as they are read. */
const of =
  (kind) =>
  (words, options, read = options) => [
    `${kind} ${words}`.trim(),
    { kind, options },
    { kind, ...(read && { options: read }) },
  ];

const addPair = (a, b) => `link add ${a} numtxqueues 8 type veth peer name ${b} numtxqueues 8`;

function compareQdiscs(cases) {
  compare(cases, {
    verbs: 'qdisc',
    setUp() {
      ipBatch(cases.map((_, i) => addPair(`theirs${i}`, `ours${i}`)));
      const where = (words) => (/^(\w+_block \d+ )*(ingress|clsact)$/.test(words) ? '' : 'root handle 1:');
      tcBatch(cases.map(([words], i) => `qdisc add dev theirs${i} ${where(words)} ${words}`));
    },
    place: (who, i) => ({
      dev: who + i,
      ...(/ingress|clsact/.test(cases[i][1].kind) || { parent: 'root', handle: '1:' }),
    }),
    print() {
      // The JSON stays text, since for some kinds tc 6.1's is malformed.
      const json = tc('-d -j qdisc show')
        .trim()
        .slice(1, -1)
        .replace(/,(?=\{"kind")/g, '\0')
        .split('\0');
      const parts = [...json, ...tc('-d qdisc show').split(/^(?=qdisc )/m)];
      return (who, i) => {
        const dev = new RegExp(`\\b${who}${i}\\b`);
        return parts
          .filter((part) => dev.test(part))
          .map((part) => part.replace(dev, '').trim())
          .join('\n');
      };
    },
    find: async (verbs, who, i) => (await verbs.list({ dev: who + i })).find(({ handle }) => handle !== '0:'),
  });
}

function compareClasses(kind, cases) {
  const handle = (i) => `1:${(i + 1).toString(16)}`;
  compare(cases, {
    verbs: 'class',
    setUp() {
      ipBatch([addPair(`theirs-${kind}`, `ours-${kind}`)]);
      tcBatch([
        ...['theirs', 'ours'].map((who) => `qdisc add dev ${who}-${kind} root handle 1: ${kind}`),
        ...cases.map(([words], i) => `class add dev theirs-${kind} parent 1: classid ${handle(i)} ${words}`),
      ]);
    },
    place: (who, i) => ({ dev: `${who}-${kind}`, parent: '1:', handle: handle(i) }),
    print() {
      const show = (who) => tcBatch([`class show dev ${who}-${kind}`], '-d').split('\n');
      const lines = { theirs: show('theirs'), ours: show('ours') };
      return (who, i) => lines[who].find((line) => line.split(' ')[2] === handle(i));
    },
    find: async (verbs, who, i) => (await verbs.list({ dev: `${who}-${kind}`, handle: handle(i) }))[0],
  });
}

/** As text: tc 6.1's JSON leaves out a policer's rates and all but one of u32's keys. */
function compareFilters(cases) {
  compare(cases, {
    verbs: 'filter',
    setUp() {
      ipBatch([addPair('theirs', 'ours')]);
      tcBatch(['theirs', 'ours'].map((who) => `qdisc add dev ${who} clsact`));
      addFilters(
        'theirs',
        cases.map(([words], i) => `prio ${i + 1} ${words}`),
      );
    },
    place: (dev, i) => ({ dev, parent: 'ingress', priority: i + 1 }),
    print() {
      const show = (who) =>
        tcBatch([`filter show dev ${who} ingress`], '-d')
          .replace(/(index|police) (0x)?[0-9a-f]+ /g, '$1 ')
          .replace(/(fh|key ht) 8[0-9a-f]{2}\b/g, '$1 root')
          .split(/^(?=filter )/m);
      const parts = { theirs: show('theirs'), ours: show('ours') };
      return (who, i) => parts[who].filter((part) => part.includes(` pref ${i + 1} `)).join('');
    },
    find: async (verbs, dev, i) => (await verbs.list({ dev, parent: 'ingress', priority: i + 1 }))[0],
  });
}

module.exports = { addFilters, compareClasses, compareFilters, compareQdiscs, of, settings, tcBatch, useClient };
