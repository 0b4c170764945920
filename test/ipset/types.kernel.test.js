'use strict';

// Every type of set, written by nlkit and by ipset, and read by both.
// @every-kernel

const os = require('node:os');
const { Ipset } = require('nlkit');
const { expectNothingUnknown, inGuest, needs, run, skipUnless } = require('../support');
const { restore, saved } = require('./tool');

const V6 = [{ family: 'inet6' }, 'family inet6'];
const MAC = '0a:bb:00:00:00:01';
const except = (value) => [{ value, nomatch: true }, `${value} nomatch`];

/** The type; its options for nlkit and for ipset; and elements, each as text for both or as a pair. */
const CASES = [
  ['bitmap:ip', [{ range: '10.0.0.0/24' }, 'range 10.0.0.0/24'], ['10.0.0.1', '10.0.0.8/30', '10.0.0.20-10.0.0.21']],
  ['bitmap:ip', [{ range: '10.0.0.0/16', netmask: 24 }, 'range 10.0.0.0/16 netmask 24'], ['10.0.7.1']],
  ['bitmap:ip,mac', [{ range: '10.0.0.1-10.0.0.9' }, 'range 10.0.0.1-10.0.0.9'], [`10.0.0.1,${MAC}`, '10.0.0.2']],
  ['bitmap:port', [{ range: '0-1024' }, 'range 0-1024'], ['0', [22, '22'], 'tcp:80', 'udp:53', '100-102']],
  ['hash:ip', [{}, ''], ['192.0.2.1', '192.0.2.8/30', '192.0.2.20-192.0.2.21', '255.255.255.255']],
  ['hash:ip', V6, ['2001:DB8:0::1', '::ffff:192.0.2.1', '::2/128']],
  [
    'hash:ip',
    [
      { netmask: 24, hashSize: 100, maxElements: 9, bucketSize: 4, forceadd: true },
      'netmask 24 hashsize 100 maxelem 9 bucketsize 4 forceadd',
    ],
    ['192.0.2.1'],
  ],
  ['hash:ip', [{ bitmask: '255.0.255.0' }, 'bitmask 255.0.255.0'], ['192.1.2.1']],
  ['hash:ip,mac', [{}, ''], [`192.0.2.1,${MAC}`]],
  ['hash:ip,mac', V6, [`2001:db8::1,${MAC}`]],
  ['hash:ip,mark', [{ markmask: 0xff00ff }, 'markmask 0xff00ff'], ['192.0.2.1,10', '192.0.2.4/31,0xffffffff']],
  ['hash:ip,mark', V6, ['2001:db8::1,0xf0000000']],
  [
    'hash:ip,port',
    [{}, ''],
    ['80', 'udp:53-54', 'sctp:1', 'udplite:2', 'icmp:ping', 'icmp:3/99', 'gre:0', '253:0', 'TCP:81'].map(
      (port) => `192.0.2.1,${port}`,
    ),
  ],
  ['hash:ip,port', V6, ['2001:db8::1,icmpv6:128/0', '2001:db8::1,ipv6-icmp:no-route', '2001:db8::1,8-9']],
  ['hash:ip,port', [{ netmask: 24 }, 'netmask 24'], ['192.0.2.1,80']],
  ['hash:ip,port,ip', [{}, ''], ['192.0.2.0/31,udp:1-2,198.51.100.1']],
  ['hash:ip,port,ip', V6, ['2001:db8::1,80,2001:db8::2']],
  ['hash:ip,port,net', [{}, ''], ['192.0.2.1,80,10.0.0.1-10.0.0.6', except('192.0.2.1,81,10.0.0.0/8')]],
  ['hash:ip,port,net', V6, ['2001:db8::1,80,2001:db8::/32']],
  ['hash:mac', [{}, ''], [MAC]],
  ['hash:net', [{}, ''], ['10.1.2.3/8', '192.0.2.1/32', '198.51.100.1-198.51.100.6', except('10.1.0.0/16')]],
  ['hash:net', V6, ['2001:db8::/32', except('2001:db8::1')]],
  [
    'hash:net,iface',
    [{}, ''],
    [
      '0.0.0.0/0,eth0',
      '10.0.0.0/8,physdev:eth1',
      except('10.0.0.1,physdev:eth1'),
      [{ value: '192.0.2.0/24,veth', wildcard: true }, '192.0.2.0/24,veth wildcard'],
    ],
  ],
  ['hash:net,iface', V6, ['2001:db8::/32,lo']],
  ['hash:net,net', [{}, ''], ['10.0.0.0/8,192.0.2.1-192.0.2.3', except('10.0.0.1,192.0.2.1')]],
  ['hash:net,net', V6, ['2001:db8::/32,::1']],
  ['hash:net,net', [{ bitmask: '255.0.255.0' }, 'bitmask 255.0.255.0'], ['10.1.1.1,10.2.2.2']],
  ['hash:net,port', [{}, ''], ['10.0.0.0/8,udp:1-2', except('10.0.0.1,icmp:8/0')]],
  ['hash:net,port', V6, ['2001:db8::/32,443']],
  ['hash:net,port,net', [{}, ''], ['10.0.0.0/8,80-81,192.0.2.0/24', except('10.0.0.1,80,192.0.2.1')]],
  ['hash:net,port,net', V6, ['2001:db8::/32,udp:53,::1']],
  [
    'list:set',
    [{ size: 5 }, 'size 5'],
    ['m1', [{ value: 'm2', before: 'm1' }, 'm2 before m1'], [{ value: 'm3', after: 'm2' }, 'm3 after m2']],
  ],
];

const EXTENSIONS = [{ timeout: 0, counters: true, comment: true, skbinfo: true }, 'timeout 0 counters comment skbinfo'];
const EXTRAS = [
  { packets: 3, bytes: 2 ** 40, comment: 'é b', skbmark: 5, skbmask: 0xff, skbprio: '1:a', skbqueue: 2 },
  `packets 3 bytes ${2 ** 40} comment "é b" skbmark 0x5/0xff skbprio 1:a skbqueue 2`,
];

/** The guests are slow. The newer one has the types that hosts often lack, and the older one has older revisions. */
function isForThisKernel(type, { family, bitmask }) {
  if (!inGuest()) return true;
  if (os.release().startsWith('6.1.')) return type === 'hash:ip' && !family;
  return /^hash:(mac|ip,mac|ip,mark|net,net|net,port,net)$/.test(type) && !family && !bitmask;
}

const pairOf = (element) => (Array.isArray(element) ? element : [element, element]);
const withExtras = (element) => ({ ...(typeof element === 'object' ? element : { value: element }), ...EXTRAS[0] });
const byValue = (a, b) => a.value.localeCompare(b.value);

needs('ipset').describe('each type of set', () => {
  const ipset = new Ipset();
  /** The cases that this kernel has, and those that it lacks. In each, the first element has every option. */
  const [present, absent] = [[], []];

  beforeAll(async () => {
    const lines = [];
    for (const name of ['m1', 'm2', 'm3']) await ipset.set.add({ name, type: 'hash:ip' });
    for (const [n, [type, [options, words], elements]] of CASES.entries()) {
      if (!isForThisKernel(type, options)) continue;
      const seed = type.startsWith('hash:') ? [{ initval: 0xf0000007 }, 'initval 0xf0000007'] : [{}, ''];
      const one = { n, type, words, options: { type, ...options, ...seed[0], ...EXTENSIONS[0] } };
      try {
        await ipset.set.add({ name: `ours${n}`, ...one.options });
      } catch (error) {
        if (error.code !== 'EOPNOTSUPP') throw error;
        absent.push(one);
        continue;
      }
      const pairs = elements.map(pairOf);
      await ipset.element.add(
        `ours${n}`,
        pairs.map(([element], i) => (i === 0 ? withExtras(element) : element)),
      );
      lines.push(`create theirs${n} ${type} ${words} ${seed[1]} ${EXTENSIONS[1]}`);
      lines.push(...pairs.map(([, text], i) => `add theirs${n} ${text} ${i === 0 ? EXTRAS[1] : ''}`));
      present.push(one);
    }
    restore(lines);
  });
  afterAll(() => ipset.close());

  test('is refused only where the kernel lacks it', () => {
    expect(present.length).toBeGreaterThan(1);
    for (const { type, words } of absent) {
      expect(() => restore(`create lacking ${type} ${words}`)).toThrow();
    }
  });

  test('is written as ipset writes it', () => {
    const sets = saved();
    for (const { n, type } of present) expect([type, sets[`ours${n}`]]).toEqual([type, sets[`theirs${n}`]]);
  });

  test('is listed with the options that made it, and with values as ipset prints them', async () => {
    const sets = saved();
    for (const { n, type, options } of present) {
      const set = await ipset.set.get(`theirs${n}`);
      const elements = await ipset.element.list(set);
      const { header, elements: lines } = sets[set.name];
      const { range, hashSize, ...exact } = options;
      expect(set).toMatchObject({ ...exact, entries: lines.length, references: 0 });
      expect([set.range, set.hashSize]).toEqual([
        range && /range (\S+)/.exec(header)[1],
        type.startsWith('hash:') ? (hashSize ? 128 : 1024) : undefined,
      ]);
      expect(elements.map(({ value }) => value).sort()).toEqual(lines.map((line) => line.split(' ')[0]).sort());
      expect(elements).toContainEqual(expect.objectContaining({ timeout: 0, ...EXTRAS[0] }));
      expectNothingUnknown([set, elements]);
    }
  });

  test('can be copied from its listing, and swapped with one that ipset made', async () => {
    for (const { n } of present) {
      const set = await ipset.set.get(`theirs${n}`);
      await ipset.set.add({ ...set, name: `copy${n}` });
      await ipset.element.add(`copy${n}`, await ipset.element.list(set));
      await ipset.set.swap(`copy${n}`, set);
    }
    const sets = saved();
    for (const { n } of present) expect(sets[`theirs${n}`]).toEqual(sets[`copy${n}`]);
  });

  test('keeps its options through replaceAll', async () => {
    const before = saved();
    for (const { n } of present) await ipset.element.replaceAll(`copy${n}`, await ipset.element.list(`copy${n}`));
    expect(saved()).toEqual(before);
  });

  test('has and deletes each element as it is listed', async () => {
    for (const { n } of present) {
      const elements = (await ipset.element.list(`theirs${n}`)).sort(byValue);
      const found = await Promise.all(elements.map((element) => ipset.element.has(`theirs${n}`, element)));
      expect(found).toEqual(elements.map(({ nomatch }) => !nomatch));
      await ipset.element.del(`theirs${n}`, elements);
      expect(await ipset.element.list(`theirs${n}`)).toEqual([]);
      expect(await ipset.element.has(`theirs${n}`, elements[0])).toBe(false);
    }
  });

  test('refuses an option of an element that the set was created without', async () => {
    for (const { n, options } of present) {
      const name = `bare${n}`;
      const [{ value }] = await ipset.element.list(`ours${n}`);
      await ipset.set.add({ ...options, name, timeout: undefined, counters: false, comment: false, skbinfo: false });
      for (const [key, option] of [
        ['timeout', 'timeout'],
        ['skbqueue', 'skbinfo'],
      ]) {
        await expect(ipset.element.add(name, [{ value, [key]: 5 }])).rejects.toThrow(`without '${option}'`);
      }
      expect(await ipset.element.list(name)).toEqual([]);
    }
  });

  skipUnless(!inGuest(), 'names do not depend on the kernel').test(
    'knows each ICMP name that ipset has, and the protocols by the same names',
    async () => {
      const help = run('ipset', ['help', 'hash:ip,port']).split(/Supported ICMP(?:v6)? codenames:/);
      // Two of ipset's aliases are misspellings.
      const namesIn = (text) => text.match(/(?<=^ +)[\w-]+$/gm).filter((name) => !name.startsWith('neigbour'));
      const values = {
        inet: [...namesIn(help[1]).map((name) => `192.0.2.1,icmp:${name}`), '192.0.2.1,esp:0', '192.0.2.1,vrrp:0'],
        inet6: namesIn(help[2]).map((name) => `::1,icmpv6:${name}`),
      };
      for (const [family, list] of Object.entries(values)) {
        expect(list.length).toBeGreaterThan(15);
        await ipset.set.add({ name: family, type: 'hash:ip,port', family });
        await ipset.element.replace(family, list);
        restore([
          `create t${family} hash:ip,port family ${family}`,
          ...list.map((one) => `add t${family} ${one} -exist`),
        ]);
      }
      const sets = saved();
      for (const family of Object.keys(values)) {
        expect(sets[family].elements).toEqual(sets[`t${family}`].elements);
        expect((await ipset.element.list(family)).map(({ value }) => value).sort()).toEqual(sets[family].elements);
      }
    },
  );
});
