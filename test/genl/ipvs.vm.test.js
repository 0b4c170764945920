'use strict';

const dgram = require('node:dgram');
const { Ipvs } = require('nlkit');
const { internal } = require('../support/internal');
const { destinationTable, serviceTable } = internal('genl/ipvs/family');
const { ip, needs, run, sh, waitFor } = require('../support');
const { walkFields } = require('../support/field-walk');

const web = { protocol: 'tcp', address: '192.0.2.1', port: 80 };
const saved = () => run('ipvsadm', ['-Sn']).trim().split('\n').filter(Boolean).sort();

let ipvs;
beforeAll(() => (ipvs = new Ipvs()));
afterEach(() => ipvs.service.flush({ all: true }));
afterAll(() => ipvs.close());

needs('ipvsadm').describe('against ipvsadm', () => {
  const six = { protocol: 'udp', address: '2001:db8::1', port: 53 };
  const marked = { family: 'inet6', fwmark: 7 };
  const services = [
    { ...web, persistence: 60, netmask: '255.255.255.0' },
    { ...six, scheduler: 'sh', flags: ['ops', 'flag-2'], persistence: 5, netmask: 64 },
    { ...marked, scheduler: 'rr' },
  ];
  const destinations = [
    { service: web, address: '10.0.0.1' },
    { service: web, address: '10.0.0.2', port: 8080, method: 'masq', weight: 0, upperThreshold: 9, lowerThreshold: 3 },
    {
      service: web,
      address: '2001:db8::2',
      method: 'tunnel',
      tunnelType: 'gue',
      tunnelPort: 6080,
      tunnelFlags: ['csum'],
    },
    { service: six, address: '10.0.0.3', method: 'tunnel', tunnelType: 'ipip' },
    { service: marked, address: '2001:db8::4', weight: 5 },
  ];
  const rules = [
    '-A -t 192.0.2.1:80 -s wlc -p 60 -M 255.255.255.0',
    '-A -u [2001:db8::1]:53 -s sh -b sh-port -p 5 -M 64 -o',
    '-A -f 7 -6 -s rr',
    '-a -t 192.0.2.1:80 -r 10.0.0.1:80 -g -w 1',
    '-a -t 192.0.2.1:80 -r 10.0.0.2:8080 -m -w 0 -x 9 -y 3',
    '-a -t 192.0.2.1:80 -r [2001:db8::2]:80 -i -w 1 --tun-type gue --tun-port 6080 --tun-csum',
    '-a -u [2001:db8::1]:53 -r 10.0.0.3:53 -i -w 1',
    '-a -f 7 -6 -r [2001:db8::4]:0 -g -w 5',
  ];
  const byIpvsadm = () => sh(rules.map((rule) => `ipvsadm ${rule.replace(/\[\S+/g, "'$&'")}`).join(' && '));
  const shown = () => [saved(), run('ipvsadm', ['-Ln', '--thresholds']).split('\n').sort()];

  test('writes what ipvsadm writes, an IPv6 server behind an IPv4 service too', async () => {
    byIpvsadm();
    const expected = shown();
    expect(expected[0]).toHaveLength(rules.length);
    expect(await ipvs.service.flush({ all: true })).toBe(3);
    expect(saved()).toEqual([]);
    await ipvs.service.addMany(services);
    await ipvs.destination.addMany(destinations);
    expect(shown()).toEqual(expected);
  });

  test('reads what ipvsadm wrote, and what it lists is valid input', async () => {
    byIpvsadm();
    const expected = shown();
    for (const service of services) expect(await ipvs.service.get(service)).toMatchObject(service);
    expect(await ipvs.service.list({ fwmark: 7 })).toStrictEqual([
      { ...marked, scheduler: 'rr', flags: [], netmask: 128, stats: expect.objectContaining({ connections: 0 }) },
    ]);
    for (const destination of destinations) {
      expect(await ipvs.destination.list({ address: destination.address })).toMatchObject([destination]);
    }
    expect(await ipvs.destination.list({ service: web, family: 'inet6' })).toMatchObject([
      { service: { family: 'inet' }, address: '2001:db8::2' },
    ]);

    const listed = [await ipvs.service.list({}, { bigint: true }), await ipvs.destination.list()];
    await ipvs.destination.delMany(listed[1]);
    expect(saved()).toHaveLength(3);
    await ipvs.service.delMany(listed[0]);
    await ipvs.service.addMany(listed[0]);
    await ipvs.destination.addMany(listed[1]);
    expect(shown()).toEqual(expected);
  });

  test('set changes only the given fields', async () => {
    const server = { service: web, address: '10.0.0.2', port: 8080 };
    await Promise.all([
      ipvs.service.add(services[0]),
      ipvs.destination.add(destinations[1]),
      ipvs.service.set(web, { scheduler: 'rr' }),
      ipvs.destination.set(server, { weight: 4 }),
    ]);
    expect(saved()).toEqual([
      '-A -t 192.0.2.1:80 -s rr -p 60 -M 255.255.255.0',
      '-a -t 192.0.2.1:80 -r 10.0.0.2:8080 -m -w 4',
    ]);
    expect(await ipvs.destination.get(server)).toMatchObject({ upperThreshold: 9 });
    await ipvs.service.set(web, { persistence: null });
    expect(await ipvs.destination.flush({ service: web, weight: 4 })).toBe(1);
    expect(saved()).toEqual(['-A -t 192.0.2.1:80 -s rr']);
  });

  test('time-outs and version', async () => {
    run('ipvsadm', ['--set', '100', '50', '20']);
    expect(await ipvs.timeouts.get()).toEqual({ tcp: 100, tcpFin: 50, udp: 20 });
    await ipvs.timeouts.set({ udp: 30 });
    expect(run('ipvsadm', ['-L', '--timeout'])).toContain('100 50 30');
    const { version, connectionTableSize } = await ipvs.info();
    expect(run('ipvsadm', ['-Ln'])).toContain(`version ${version} (size=${connectionTableSize})`);
  });
});

test('counts packets, and sets the counts to zero', async () => {
  ip('addr add 192.0.2.1/32 dev lo');
  const service = { ...web, protocol: 'udp' };
  await ipvs.service.add(service);
  await ipvs.destination.add({ service, address: '192.0.2.1' });
  const socket = dgram.createSocket('udp4');
  await new Promise((resolve) => socket.send('four', 80, '192.0.2.1', resolve));
  socket.close();
  await waitFor(async () => (await ipvs.service.get(service)).stats.connections === 1);
  const [{ stats }] = await ipvs.destination.list({ service }, { bigint: true });
  expect(stats.connections).toBe(1n);
  expect(stats.inBytes).toBe(32n * stats.inPackets);
  expect(stats.inPackets).toBeGreaterThan(0n);
  await expect(ipvs.service.resetCounters(undefined)).rejects.toThrow(TypeError);
  await ipvs.service.resetCounters(service);
  expect((await ipvs.service.get(service)).stats).toMatchObject({ connections: 0, inBytes: 0 });
  await ipvs.resetCounters();
});

test('says what is missing or wrong', async () => {
  await ipvs.service.add(web);
  const [other, server] = [
    { ...web, port: 81 },
    { service: web, address: '10.0.0.1', port: 80 },
  ];
  const refusals = [
    [() => ipvs.service.add(web), /^ipvs\.service\.add 192\.0\.2\.1:80: EEXIST/],
    [() => ipvs.service.add({ ...other, scheduler: 'absent' }), /ENOENT.*no scheduler 'absent'/],
    [() => ipvs.service.set(web, { scheduler: 'absent' }), /ENOENT.*no scheduler 'absent'/],
    [() => ipvs.service.get(other), /ESRCH.*no such service/],
    [() => ipvs.service.set(other, {}), /^ipvs\.service\.set .*ESRCH/],
    [() => ipvs.service.del(other), /ESRCH/],
    [() => ipvs.service.del({ protocol: 'tcp', address: '192.0.2.1' }), /port: is required/],
    [() => ipvs.service.add({ ...other, fwmark: 1 }), /fwmark: cannot be given with/],
    [() => ipvs.service.add({ ...other, family: 'inet6' }), /family: expected 'inet' for 192.0.2.1/],
    [() => ipvs.service.add({ ...other, schedular: 'rr' }), /did you mean 'scheduler'/],
    [() => ipvs.destination.add({ ...server, service: other }), /ESRCH.*no such service/],
    [() => ipvs.destination.add({ ...server, address: '2001:db8::2' }), /EINVAL.*needs the method 'tunnel'/],
    [() => ipvs.destination.get(server), /ENOENT: no such destination/],
    [() => ipvs.destination.set(server, { weight: -1 }), /weight: expected/],
    [() => ipvs.destination.del(server), /ENOENT.*no such destination/],
    [() => ipvs.destination.del({ ...server, port: undefined }), /port: is required/],
    [() => ipvs.destination.flush({ service: undefined }), /would widen the delete/],
    [() => ipvs.destination.flush({ service: null }), /service: expected an object/],
  ];
  for (const [call, message] of refusals) await expect(call()).rejects.toThrow(message);
  expect(await ipvs.service.list()).toMatchObject([{ ...web, scheduler: 'wlc' }]);
});

const keyFields = (...fields) => Object.fromEntries(fields.map((field) => [field, 'it is part of the key']));

walkFields('service.set', {
  table: serviceTable,
  untested: keyFields('family', 'protocol', 'address', 'port', 'fwmark'),
  samples: {
    scheduler: ['sh', 'rr'],
    flags: [['flag-1'], ['ops', 'flag-2']],
    persistence: [60, 4_294_967],
    netmask: ['255.255.255.0', '255.255.0.0'],
    persistenceEngine: ['sip', null, undefined],
  },
  create: (values) => ipvs.service.add({ ...web, ...values }),
  change: (changes) => ipvs.service.set(web, changes),
  read: () => ipvs.service.get(web),
  remove: () => ipvs.service.del(web),
});

const backend = { service: web, address: '10.0.0.1', port: 80 };
const tunnel = { tunnelType: ['gue', 'gre'], tunnelPort: [6080, 6081], tunnelFlags: [['csum'], ['remcsum']] };

walkFields('destination.set', {
  table: destinationTable,
  untested: keyFields('family', 'address', 'port'),
  samples: [
    { method: ['tunnel', 'masq'], weight: [5, 0], upperThreshold: [9, 10], lowerThreshold: [3, 0], ...tunnel },
    { method: ['route', 'tunnel'], weight: [5, 6], ...tunnel },
  ],
  async create(values) {
    await ipvs.service.add(web);
    await ipvs.destination.add({ ...backend, ...values });
  },
  change: (changes) => ipvs.destination.set(backend, changes),
  read: () => ipvs.destination.get(backend),
  remove: () => ipvs.service.del(web),
});

test('numbers that the kernel would cut short are refused', async () => {
  await expect(ipvs.service.add({ ...web, persistence: 2 ** 31 })).rejects.toThrow(/persistence: .*4294967/);
  await ipvs.service.add(web);
  await expect(ipvs.service.set(web, { persistence: 2 ** 31 })).rejects.toThrow(/persistence: .*4294967/);
  await expect(ipvs.destination.add({ ...backend, method: 8 })).rejects.toThrow(RangeError);
});

test('a flush takes what its first list missed, and asks its predicate once about each', async () => {
  await ipvs.service.addMany([80, 81].map((port) => ({ ...web, port })));
  const asked = [];
  const count = await ipvs.service.flush(({ port }) => {
    if (asked.push(port) === 1) run('ipvsadm', ['-A', '-t', '192.0.2.1:82']);
    return port !== 81;
  });
  expect([count, asked.sort()]).toEqual([2, [80, 81, 82]]);
  expect(await ipvs.service.list()).toMatchObject([{ port: 81 }]);
});
